"""How many collisions does it avoid, in which traffic, and at what cost in time?"""
