HELP = "backtest"


def add_arguments(parser): ...


def run(arguments): ...
