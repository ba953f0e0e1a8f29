"""From a service's own dispatch log and lists of sites to a region.

`building.build_region` is the way in, and reads as the list of steps.
"""
