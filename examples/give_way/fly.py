"""Start `dynplan fly live.yaml`, and then this script."""

from dynplan_ros import DroneClient, FlightError

with DroneClient("cf1") as drone:  # it lands the drone if the script fails
    drone.takeoff()
    drone.go_to((2.0, 1.0, 0.8))
    print("arrived at", drone.position.round(1))

    try:
        drone.go_to((9.0, 1.0, 0.8))
    except FlightError as refusal:
        print(refusal)

    drone.go_to((4.4, 3.4, 0.8), wait=False)
    drone.cancel()
    drone.land()
    print(drone.state)
