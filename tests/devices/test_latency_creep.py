"""What a sound server cannot be made to do: give no timestamps, or become slower for good."""

from aec_app.devices.latency_creep import CreepWatch


def run(watch, round_trip_s, gap_s=0.01, flagged=False):
    watch.note_block(round_trip_s, gap_s, flagged)
    for _ in range(100):
        watch.note_block(round_trip_s, 0.01, False)
    return watch.has_crept


def test_small_stalls_add_up_though_none_is_flagged():
    watch = CreepWatch(0.06)
    assert [run(watch, round_trip_s, 0.08) for round_trip_s in (0.08, 0.12, 0.16, 0.2)] == [False, False, False, True]


def test_without_timestamps_the_flagged_gaps_count():
    watch = CreepWatch(0.06)
    assert [run(watch, 0), run(watch, 0, 0.12, True), run(watch, 0, 0.12, True)] == [False, False, True]


def test_a_device_that_has_become_slower_is_not_reopened_for_ever():
    watch, verdicts = CreepWatch(0.06), []
    run(watch, 0.08)
    for _ in range(5):
        verdicts.append(run(watch, 0.3))
        watch.note_opening()
    assert verdicts == [True, True, False, False, False]
