"""A run that a release began goes on."""

import json

import released

import crowd


def test_a_state_of_format_2_keeps_its_spending_and_the_overlaps_that_it_found(fake, tmp_path):
    folder = released.stored("540f0fd", tmp_path)
    fake.mock.load(**json.loads((folder / "studio-v2.json").read_text()))
    with crowd.StudioProject(1, state=folder / "studio-v2.db") as studio:
        first = studio.step()
        assert (first.budget, first.spent, first.tasks) == (12, 5, 8)
        for _ in studio.follow(0):
            fake.drain(1)
        assert sum(fake.answers(1)) == 12 + 1  # and the ground truth
        studio.restore()
    assert {overlap for overlap, _ in fake.overlaps(1).values()} == {3}
