def judge(inputs):
    return "no"


def delay(system, rng):
    return rng.exponential(32 / system["agents"])
