"""Every tuned constant of the crowd's models and of buying, with its reason.

A limit on the size of a table stands beside that table.
`python -m benchmarks ablation` shows what is lost without each that can be switched off.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """A weight is a number of imagined labels, which enough real ones overrule."""

    # The typical worker, before the data say otherwise.
    usual_skill: float = 0.4  # knows this share of the answers, and guesses the rest
    accuracy_weight: float = 100.0  # is not perfect, so a small job is not too sure
    plain_weight: float = 10.0  # errs evenly over the classes; times their number squared
    even_weight: float = 50.0  # meets each class as often
    # A buyer who believed in lopsided classes would stop buying the labels that could refute it.
    cautious_share: float = 0.15  # so it adds this to `even_weight` for each task and further class

    # One worker. Most give too few labels to be judged on their own.
    skill_weight: float = 4.0  # is as skilled as the crowd
    bias_weight: float = 0.5  # leans no way that the crowd does not
    simple_share: float = 0.2  # the least share of that skill and bias in their rates
    doubts: tuple[float, ...] = (0.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e6)  # see `workers.trust`

    # Workers who err together would vouch for each other.
    lone_weight: float = 2.0  # lone answers count for at most this, for each that can be checked
    vote: float = 1.15  # every answer also counts as a plain vote, with this likelihood ratio
    anchor: float = 0.5  # the vote's share in what workers are graded against,
    anchor_depth: float = 5.0  # none up to this many answers a task, and all from twice as many

    # Errors on one task go together. A pool's data can show more than this, and never less.
    correlation: float = 0.2  # among people
    model_correlation: float = 0.6  # in a pool of models
    correlation_weight: float = 5.0  # in errors

    # What agreement is likely to mean, before it is seen. Pairs are for people and for models.
    noise: tuple[float, float] = 0.1, 0.25  # the chance that they answer at random
    skill_power: float = 0.4  # otherwise people's skill is this power of a uniform number,
    behind: tuple[float, float] = 0.7, 0.5  # and models' log-odds are less, by this logistic
    together_power: tuple[float, float] = 1 / 6, 2.0  # see `agreement._prior`
    ideal: float = 0.15  # the chance that no task misleads, and that people err apart
    least_misled: float = 0.08  # of the tasks may mislead, however well the answers agree
    model_shares: float = 20.0  # tasks, for which models' answers count in the classes' shares
    least_guess: float = 0.2  # a class is guessed at least so often, against how often it is given
    agreement_tasks: float = 400.0  # no number of tasks counts for more, as the model is rough
    least_strength: float = 0.05  # of an answer, when the labels are judged
    narrowed: float = 0.8  # of the prior's range; the answers cannot tell if they leave more
    slope: float = 0.7  # on the log-odds of confidences that are checked against known answers

    # Classifiers and known answers beside the workers.
    graded_enough: float = 7.0  # known tasks, at which a worker's other answers count half
    score_trust: float = 0.5  # what classifiers' log-odds count for together, and the doubt of it
    least_score: float = 1e-4  # no classifier is believed when it gives a class less

    # How long a fit goes on. Stopping early also keeps workers from vouching for each other.
    first_sweeps: int = 3  # before workers are told apart
    final_sweeps: int = 24  # at most,
    settled: float = 1e-3  # or until a sweep moves the average task's beliefs by less
    leap: float = 2.8  # how much further every other sweep moves them
    rounds: int = 2  # in their place, when there are several pools or classifiers
    final_slope: float = 1e-3  # of a log-likelihood, at which the search for some weights ends
    # A buyer's fit only ranks the tasks, so it stops sooner. It starts afresh each time, as one
    # that went on from the last would keep the mistakes that it made on few answers.
    buying_sweeps: int = 5  # with no leap, as too few follow to mend one
    buying_slope: float = 0.2

    # How far known answers may move the final log-odds, as standard deviations of a prior.
    temperature_spread: float = 0.5  # the log of a factor on all the evidence
    pool_spread: float = 1.0  # the log of a factor on one pool's
    class_spread: float = 0.5  # a lean toward one class
    confusion_spread: float = 1.0  # what the votes for one class say of another, with two classes
    # A few lucky or unlucky known answers must not end the buying,
    buying_weights: tuple[float, float] = 0.7, 1.0  # so a buyer keeps its factors in this range

    # Known tasks that are no random sample.
    corrections: float = 0.6  # the workers are right on fewer of them than this share of chance
    one_class_odds: float = 0.01  # how seldom a random sample would be all of one class
    lopsided_odds: float = 0.001  # or be answered so unlike the other tasks
    lopsided_gap: float = 0.3  # in a class's share of the votes; calibrating survives a milder one
    least_variance: float = 0.05  # of that share, as a rare class's count is far from normal

    # A threshold that is learned from a few true labels.
    threshold_spread: float = 0.06  # how far from a half it is likely to be
    even_chance: float = 0.8  # that the two classes are about as common,
    share_weight: float = 4.0  # and otherwise the weight of that belief, in tasks
    usual_lead: float = 0.4  # of the true yeses' share of yes over the true noes'
    least_lead: float = 0.2  # is taken for that, when a rare class moves the threshold,
    class_variance: float = 0.06  # and at most this for a class's shares, as few votes swell it

    # What the tasks say.
    topic_power: float = 2.0  # a text's topics count for this power of their size over again
    least_taught: int = 20  # tasks with an answer, before anything is learned from it
    first_taught: int = 100  # answers, in a plan's first step toward a target
    # With so many such tasks, by how many standard errors it must predict them to count at all,
    clearly: tuple[tuple[int, int], tuple[float, float]] = (125, 500), (1.7, 2.6)
    clearer_to_buy: float = 1.2  # and by how many more to steer the buying
    content_spread: float = 3.0  # of the prior of the log-odds that a typical prediction gets,
    lean_spread: float = 0.1  # of a lean toward each class, if their answers are even,
    answers_spread: float = 0.2  # and of the log of a factor on the answers' evidence,
    most_regraded: float = 1.3  # which has a limit, as a logistic curve's misfit also raises it
    # Second answers go where content disputes the first, so agreement understates the skill.
    headroom: float = 0.5  # of the way to 1 is added to the top of a range that rests on that
    random_share: float = 0.2  # of the answers go to tasks that are drawn at random
    content_growth: float = 0.2  # of what is spent, from one fit to the next

    # Workers who seem to be one.
    twin_tasks: int = 40  # share at least so many tasks
    twin_parting: float = 0.1  # part this often at most, as a share of how often each is outvoted
    twin_odds: float = 0.01  # and would seldom look so by chance

    # The single-task DP.
    answer_spread: tuple[float, ...] = (1 / 3, 5 / 6, 11 / 6)  # times a mean answer's log-odds
    strength_step: float = 0.2  # the log of that mean is rounded to this, so tables are reused,
    correlation_step: float = 0.2  # and the correlation to this
    price_step: float = 2.5  # the ratio of neighbouring prices at which it is solved,
    fine_price_step: float = 1.2  # or with one seller, whose DP is far smaller
    waiting: float = 0.2  # an outstanding answer cuts the index, as it does in the votes model
    almost_free: float = 1e-3  # of the dearest answer's price; no pool is taken to cost less
    least_worth: float = 1e-4  # of a task, for the dearest answer's price; else money is kept
    worth_a_step: float = 0.05  # a target is out of reach if no budget adds this to its chance
    most_mended: float = 0.9  # of the wrong labels, by any one batch
    doubt_step: float = 0.04  # a plan treats tasks alike whose doubts differ by this share

    # When the buyer fits again. The more answers there are, the less one adds.
    early_growth: float = 0.1  # of the budget, or of a dear answer for each task, up to that
    growth: float = 0.125  # of what is spent, from there
    late: float = 3.0  # to so many such answers for each task,
    late_growth: float = 0.25  # and after

    # Answers bought to judge the annotators.
    overlap_tasks: int = 30  # get two answers first, with one seller and nothing known,
    # for at most this share of a budget that is short of one a task; or with content, which also
    overlap_share: tuple[float, float] = 0.05, 0.02  # shows something of the annotators, this
    trial_share: float = 0.15  # of the money may go to comparing the pools on the same tasks,
    panel: tuple[int, int] = 50, 200  # which are at least and at most so many,
    trial_depth: int = 3  # with up to so many people from a pool on a known one
    grading_share: float = 0.1  # of the answers may go to known tasks after that,
    graded_after: int = 10  # from workers who have had fewer of them

    # Picking workers.
    sharpness: float = 4.0  # merit is this power of how much answers tell; theory alone gives 2
    enough_compared: int = 30  # answers, until which everyone is hired
    first_bar: float = 1e-3  # what an arrival must offer at first
    bar_step: float = 0.3  # how far each arrival moves the log of that
    early_depth: int = 3  # answers to each of the first tasks, as only overlap shows who is good
    invited_share: float = 0.5  # of the answers so far came from those who are invited back

    # A certificate. These decide how many tasks the expert gets, and never whether it holds.
    learning_rounds: int = 4  # of the most doubtful tasks, each the square root of them all
    hidden_errors: float = 1.25  # that the model cannot see, for each that it expects
    most_passed: float = 0.15  # of the allowed errors; drawing more never pays for itself
    risk_used: float = 0.8  # of the stated risk, so that some hundred trials can bear it out

    # Label Studio's queue.
    spare_places: int = 3  # tasks that each person should find open, at a slow pace
    rounds_ahead: int = 2  # of work to hold open, at the last round's pace
    lone_round: float = 0.1  # of the budget is held open, when rounds are far apart


TUNING = Tuning()
