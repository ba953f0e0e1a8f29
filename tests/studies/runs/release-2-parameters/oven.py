def simulate(point, seed):
    """The least, 0, is at trays = 4, heat = 210, fan = "high" and yeast = 1."""
    waste = (point["trays"] - 4) ** 2 + ((point["heat"] - 210) / 20) ** 2
    return {"waste": waste + (point["fan"] != "high") + abs(point["yeast"] - 1) / 5}
