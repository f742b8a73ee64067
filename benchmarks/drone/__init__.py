"""How do the drone, its radio and its positioning behave?"""
