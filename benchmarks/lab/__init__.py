"""What will a lab meet: several drones on Loco, short sorties, and people through a detector?"""
