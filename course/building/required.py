"""The function with which an experiment says what it needs. The build copies it into a handout."""


def require_answers(*names: str) -> None:
    """Stop, and say so, if any of these variables or functions is still blank."""
    import dis
    import inspect

    idle = {"RESUME", "NOP", "LOAD_CONST", "RETURN_VALUE", "RETURN_CONST"}

    def is_blank(value: object) -> bool:
        if inspect.isfunction(value):
            return {step.opname for step in dis.get_instructions(value)} <= idle
        return value is ...

    variables = inspect.stack(0)[1].frame.f_globals
    if blank := [f"`{name}`" for name in names if is_blank(variables.get(name, ...))]:
        raise NotImplementedError(
            f"This experiment needs your answer for {' and '.join(blank)}. "
            "Write it above, run its cell, and then run this one again."
        )
