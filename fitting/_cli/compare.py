HELP = "compare"


def add_arguments(parser): ...


def run(arguments): ...
