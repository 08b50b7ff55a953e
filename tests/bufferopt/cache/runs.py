from bufferopt.running import Runner
from tests.bufferopt.running.oracles import answers


def run(batch, cache=True):
    """A whole run, whose answers must be those of the oracles themselves."""
    with Runner(cache=cache) as runner:
        assert repr(runner.evaluate(batch)) == repr(answers(batch))  # repr tells types and every bit apart
    return runner


def stored(folder):
    return sorted(folder.glob("bufferopt-*.parquet"))
