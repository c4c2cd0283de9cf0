"""The cheapest (s, S) policy that meets 95% of demand from the shelf."""

import simopt_rsm as so


@so.model({"s": so.Real(0, 150), "S": so.Real(50, 300)})
def shop(env, streams, s, S, days=700, warm_up=20, mean_demand=10):
    """Each morning, if the stock and the open orders come to less than s, order up to S."""
    # Drawn by the day, so that every policy meets the same demand and the same trucks.
    demands = streams["demand"].gamma(4, mean_demand / 4, warm_up + days)
    lead_times = streams["lead time"].uniform(2, 4, warm_up + days)
    stock = position = streams["start"].uniform(s, S)
    orders = held = late = 0

    def delivery(amount, lead_time):
        nonlocal stock
        yield env.timeout(lead_time)
        stock += amount

    for demand, lead_time in zip(demands.tolist(), lead_times.tolist(), strict=True):
        if env.now == warm_up:
            orders = held = late = 0
        if position < s:
            env.process(delivery(S - position, lead_time))
            position, orders = S, orders + 1
        yield env.timeout(1)
        late += max(0, demand - max(stock, 0))  # It waits for the next delivery.
        stock, position = stock - demand, position - demand
        held += max(stock, 0)

    return {
        "orders": orders / days,
        "held": held / days,
        "filled": 1 - late / (days * mean_demand),
    }


if __name__ == "__main__":
    result = so.optimize(
        shop,
        minimize="200 * orders + held",
        subject_to=["filled >= 0.95", "s <= S - 1"],
        tolerance=0.05,  # Within 5% of the least cost will do,
        allowance={"filled >= 0.95": 0.01},  # and so will a fill rate that is surely above 94%.
    )
    print(result)
