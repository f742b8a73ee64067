"""From detections and telemetry to one picture of the bodies, which every other part reads."""
