"""A year in a made-up shop that sells one product, and reorders when its stock runs low."""

import numpy as np

DAYS = 365
DAILY_DEMAND = 10
DELIVERY_DAYS = 3
ORDER_COST, HOLDING_COST, LOST_SALE_COST = 32.0, 0.1, 2.0


def simulate(point: dict[str, float], seed: int) -> dict[str, float]:
    demand = np.random.default_rng(seed).poisson(DAILY_DEMAND, DAYS)
    stock = point["reorder_level"] + point["order_size"]
    deliveries: dict[int, float] = {}
    cost = lost = 0.0
    for day, wanted in enumerate(demand.tolist()):
        stock += deliveries.pop(day, 0)
        sold = min(stock, wanted)
        stock -= sold
        lost += wanted - sold
        cost += HOLDING_COST * stock + LOST_SALE_COST * (wanted - sold)
        if stock + sum(deliveries.values()) <= point["reorder_level"]:
            deliveries[day + DELIVERY_DAYS] = point["order_size"]
            cost += ORDER_COST
    return {"cost": cost / DAYS, "fill_rate": 1 - lost / demand.sum()}
