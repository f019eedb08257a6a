"""Dakota's analysis drivers."""

import pytest

from obverse.errors import InvalidInputError
from tests.simulator.bench import reason, run

STUDY = {
    "variables": """
        gap = { min = 0.5, max = 2, step = 0.25 }
        metal = { choices = ["steel", "tin"] }
        n = { min = 1, max = 9, type = "int" }
        x1 = { min = -2, max = 2 }
    """,
    "goals": 'mass = "minimize"\n[constraints]\nstress = { max = 1 }',
}
POINT = {"gap": 0.75, "metal": "tin", "n": 3, "x1": -1.5}


def drive(bench, results, table='format = "dakota"'):
    bench.write("results", results)
    bench.write(
        "driver",
        f"""#!/bin/sh
        [ "$1 $2" = "$DAKOTA_PARAMETERS_FILE $DAKOTA_RESULTS_FILE" ] || exit 1
        cp $1 '{bench.home}/parameters'; cp '{bench.home}/results' $2
        """,
        0o755,
    )
    return run(bench.simulator(f'command = "./driver"\n{table}', **STUDY), 17, **POINT)


def test_the_standard_parameters_file(bench):
    assert drive(bench, "2.5 0.5").outputs == {"mass": 2.5, "stress": 0.5}
    expected = """\
                     4 variables
-1.500000000000000e+00 x1
                     3 n
                   tin metal
 7.500000000000000e-01 gap
                     2 functions
                     1 ASV_1:mass
                     1 ASV_2:stress
                     1 derivative_variables
                     1 DVV_1:x1
                     0 analysis_components
                    17 eval_id
                     0 metadata"""
    lines = (bench.home / "parameters").read_text().splitlines()
    assert lines == [" " * 21 + line for line in expected.splitlines()]


def test_the_aprepro_parameters_file(bench):
    drive(bench, "2.5 0.5", 'format = "aprepro"\nanalysis_components = ["mesh.exo"]')
    expected = """\
{ DAKOTA_VARS     =                      4 }
{ x1              = -1.500000000000000e+00 }
{ n               =                      3 }
{ metal           =                  "tin" }
{ gap             =  7.500000000000000e-01 }
{ DAKOTA_FNS      =                      2 }
{ ASV_1:mass      =                      1 }
{ ASV_2:stress    =                      1 }
{ DAKOTA_DER_VARS =                      1 }
{ DVV_1:x1        =                      1 }
{ DAKOTA_AN_COMPS =                      1 }
{ AC_1:driver     =             "mesh.exo" }
{ DAKOTA_EVAL_ID  =                     17 }
{ DAKOTA_METADATA =                      0 }"""
    lines = (bench.home / "parameters").read_text().splitlines()
    assert lines == [" " * 20 + line for line in expected.splitlines()]


@pytest.mark.parametrize(
    "results",
    [
        "2.5 f\n0.5 c1\n",
        "2.5\r\n5.0D-01 stress\r\n",
        "2.5 info_1 0.5 fail_index",
        ".5 stress\n2.5 mass",
        "2.5 inf_norm .5",
        "2.5 2nd_mode\n0.5 3D-stress\n",
        "2.5 f[0] 0.5 f[1]",
        "[2.5] [0.5]",
        "2.5 mass\n0.5 stress\n[ 1.0 nan ]\n[3 4]\n[[ 1 2\n   3 4 ]]\n[ [1 2] [3 4] ]\n",
        "2.5 mass [ 1 2 ]\n0.5 stress [ 3 4 ]\n",
    ],
)
def test_labels_are_optional(bench, results):
    assert drive(bench, results).outputs == {"mass": 2.5, "stress": 0.5}


@pytest.mark.parametrize(
    ("results", "cause"),
    {
        "FAIL": "reported a failure",
        "\n Failed: 1 2": "reported a failure",
        "": "should hold 2 values, and holds 0",
        "2.5 mass": "should hold 2 values, and holds 1",
        "1 2 3": "should hold 2 values, and holds more",
        "2.5 nan 0.5": "'nan' is not a finite number",
        "2.5 Infinity 0.5": "'Infinity' is not a finite number",
        "2.5 mass ***** stress": "too wide",
        "2.5 mass [0.5]": "should hold 2 values, and holds 1",
        "2.5 0.5 [ 1 ] 3": "holds more",
        "2.5 0.5 [ 1": "ends inside a [ bracket",
        "2.5 1.25E- 0.5": "'1.25E-'",
        "2.5 -1.#IND 0.5": "'-1.#IND'",
        "2.5 4.7k": "should hold 2 values, and holds 1",
        "0.5 stress 2.5 f": "has stress in the place of mass",
    }.items(),
)
def test_bad_results(bench, results, cause):
    assert cause in reason(drive(bench, results))


def test_responses_give_the_drivers_order(bench):
    table = """
        format = "dakota"
        responses = ["stress", "volume", "cost"]
        results_file = "out/r.txt"
        outputs.mass = { expr = "2 * volume" }
    """
    assert drive(bench, "1 2 3", table).outputs == {"stress": 1, "volume": 2, "cost": 3, "mass": 4}


def test_labels_may_hold_brackets(bench):
    bench.write("results", "1 v(b) 2 v(a)")
    table = 'command = ["sh", "-c", "cp given $1"]\nformat = "dakota"'
    files = 'files = [{ from = "results", to = "given" }]'
    simulator = bench.simulator(
        f"{table}\n{files}", goals='"v(a)" = "minimize"\n"v(b)" = "minimize"'
    )
    assert run(simulator).outputs == {"v(a)": 2, "v(b)": 1}


def test_old_results_are_never_read(bench):
    bench.write("results.out", "1")
    simulator = bench.simulator('command = "true"\nformat = "dakota"\nfiles = ["."]')
    assert reason(run(simulator)) == "f: the run wrote no results.out"


def test_a_name_with_a_space_is_refused(bench):
    with pytest.raises(InvalidInputError, match="space in the name 'my f'"):
        bench.simulator('command = "true"\nformat = "dakota"', goals='"my f" = "minimize"')


def written(bench, variables, table=""):
    """The variables in the parameters file of the baseline, and the warnings."""
    simulator = bench.simulator(f'drivers = "true"\n{table}', variables=variables)
    (file,) = simulator.write_inputs({}).rglob("params.in")
    count, *lines = (line.split() for line in file.read_text().splitlines())
    return [name for _, name in lines[: int(count[0])]], simulator.warnings


def test_integer_ranges_come_before_integer_sets(bench):
    sets = 'teeth = { choices = [2, 4] }\nbolts = { min = 2, max = 8, step = 2, type = "int" }\n'
    span = 'n = { min = 1, max = 9, type = "int" }\n'
    names, (warning,) = written(bench, sets + span)
    assert names == ["n", "teeth", "bolts"]
    assert "in the order n, teeth, bolts" in warning
    assert written(bench, span + sets) == (names, [])


def test_a_fixed_variable_keeps_its_place_and_derived_values_come_last(bench):
    variables = """
        area = { expr = "x1 * y" }
        x = { min = 0, max = 1, count = 2 }
        held = 2.0
        y = { min = 0, max = 1 }
        metal = { choices = ["steel", "tin"] }
    """
    names = ["x1", "x2", "held", "y", "metal", "area", "load"]
    assert written(bench, variables, "cases.a = { load = 1 }") == (names, [])
    names, (warning,) = written(bench, variables.replace("2.0", "2"))
    assert names[:4] == ["x1", "x2", "y", "held"]
    assert "decimal point" in warning


@pytest.fixture
def two_drivers(bench):
    def two_drivers(second, table=""):
        for name, results in {"a": "1 mass 0.25 stress", "b": second}.items():
            log = f"echo $* $(grep AC_ $1) >> '{bench.home}/calls'"
            bench.write(name, f"#!/bin/sh\n{log}; echo {results} > $2", 0o755)
        outcome = run(bench.simulator(f'drivers = ["a", "b"]\n{table}', **STUDY), **POINT)
        return outcome, (bench.home / "calls").read_text().splitlines()

    return two_drivers


def test_several_drivers_are_added_up(two_drivers):
    outcome, calls = two_drivers("0.5 stress 2 mass")
    assert outcome.outputs == {"mass": 3, "stress": 0.75}
    assert calls == ["params.in results.out.1", "params.in results.out.2"]


def test_they_share_the_analysis_components(two_drivers):
    assert two_drivers("1 1", 'analysis_components = ["p", "q", "r", "s"]')[1] == [
        "params.in.1 results.out.1 p AC_1:a q AC_2:a",
        "params.in.2 results.out.2 r AC_1:b s AC_2:b",
    ]
    with pytest.raises(InvalidInputError, match="shared evenly by 2 drivers"):
        two_drivers("1 1", 'analysis_components = ["p"]')


@pytest.mark.parametrize(
    ("second", "cause"), {"FAIL": "reported a failure", "1": "results.out.2 should hold 2"}.items()
)
def test_one_of_them_can_fail_the_run(two_drivers, second, cause):
    assert cause in reason(two_drivers(second)[0])


def test_commands_that_each_write_the_results_are_pointed_out(bench, caplog):
    first, second = (f'["sh", "-c", "echo {n} > $1"]' for n in (1, 2))
    simulator = bench.simulator(f'commands = [{first}, "true"]\nformat = "dakota"')
    assert (run(simulator).outputs, caplog.messages) == ({"f": 1}, [])
    simulator = bench.simulator(f'commands = [{first}, {second}]\nformat = "dakota"')
    assert [run(simulator).outputs, run(simulator).outputs] == [{"f": 2}] * 2
    (warning,) = caplog.messages
    assert "`drivers`" in warning


@pytest.mark.parametrize("table", ['drivers = "driver"', 'command = "driver"\nformat = "dakota"'])
def test_a_driver_calls_its_neighbours_by_name(bench, table):
    bench.write("driver", "#!/bin/sh\necho $(beside)$(copied) > $2", 0o755)
    bench.write("beside", "#!/bin/sh\necho 4", 0o755)
    bench.write("tools/copied", "#!/bin/sh\necho 2", 0o755)
    files = 'files = [{ from = "tools/copied", to = "copied" }, "tools"]\ncwd = "tools"'
    assert run(bench.simulator(f"{table}\n{files}")).outputs == {"f": 42}
