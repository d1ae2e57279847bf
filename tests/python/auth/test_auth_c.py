"""What only C can do: the variadic constructors, the pointer properties and the class structs."""

from pathlib import Path

from harness import compile_c, run


def test_the_c_api(tmp_path):
    output = run(compile_c(Path(__file__).with_name("auth.c"), tmp_path)).stdout
    assert output.count("\nok ") == 5
