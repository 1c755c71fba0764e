from cellstore_planner.burst import BurstDetector


def test_a_burst_ends_with_its_goals_and_leaves_the_planner_half_of_the_time():
    clock = [100.0]
    burst = BurstDetector(lambda: clock[0])
    burst.note(9)
    assert not burst.is_on
    burst.note(10)
    assert burst.is_on
    clock[0] += 1
    assert not burst.is_on
    seen = ""
    for _ in range(240):
        clock[0] += 0.25
        burst.note(100)
        seen += "x" if burst.is_on else " "
    assert 100 < seen.count("x") <= 120 and max(map(len, seen.split())) == 20
