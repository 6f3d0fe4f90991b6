HELP = "forecast"


def add_arguments(parser): ...


def run(arguments): ...
