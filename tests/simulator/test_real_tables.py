"""Tables as real solvers print them: in steps, over pages, and among footers and legends."""

import math

import pytest

from tests.programs import need
from tests.simulator.bench import run, value
from tests.simulator.test_real_programs import BAR

SECOND_STEP = "*STEP\n*STATIC\n*CLOAD\n2, 1, {{x / 10}}\n*NODE PRINT, NSET=ALL\nU\n*END STEP\n"
CHARGING = """rc
V1 in 0 pwl(0 0 1n {{x}})
R1 in out 1k
C1 out 0 1u
.tran 5u 1m
.print tran v(out)
.end
"""
MELT = """units lj
lattice fcc 0.8442
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1.0
velocity all create {{x}} 1
pair_style lj/cut 2.5
pair_coeff 1 1 1.0 1.0
fix 1 all nve
thermo 10
run 30
run 20
variable t equal temp
variable e equal etotal
print "final_temp = ${t} final_energy = ${e}"
"""
ARGON = {
    "terms": "Kinetic-En.\nPotential\n",
    "conf.gro": "argon\n2\n    1AR      AR    1   1.000   1.000   1.000\n"
    "    2AR      AR    2   1.400   1.000   1.000\n   3.0   3.0   3.0\n",
    "topol.top": "[ defaults ]\n1 2 no 1 1\n[ atomtypes ]\nAR 39.9 0 A 0.34 {{x}}\n"
    "[ moleculetype ]\nAR 1\n[ atoms ]\n1 AR 1 AR AR 1 0\n[ system ]\nargon\n[ molecules ]\nAR 2\n",
    "grompp.mdp": "nsteps = 20\nnstenergy = 5\nnstcalcenergy = 1\nvdw-modifier = none\n"
    "verlet-buffer-tolerance = -1\nrlist = 1.2\n",
}


def test_calculix_with_two_steps(bench, caplog):
    need("ccx")
    bench.write("bar.inp", BAR.format(material="", step="\n*STATIC") + SECOND_STEP)
    place = 'file = "bar.dat", after = "displacements", line = 2, column = 2, reduce = "max_abs"'
    table = 'command = "ccx -i bar"\ntemplates = ["bar.inp"]\noutputs.f = '
    assert value(run(bench.simulator(f'{table}{{ {place}, match = "all" }}'), x=4.0)) == 4
    assert not caplog.text
    unsaid = bench.simulator(f"{table}{{ {place} }}")
    assert [value(run(unsaid, x=4.0)) for _ in range(2)] == [0.4, 0.4]
    assert caplog.text.count('give match = "all"') == 1


@pytest.mark.parametrize(
    "place", ['csv = "v(out)"', 'after = "Index", line = 2, column = 3, match = "all"']
)
def test_ngspice_over_several_pages(bench, place):
    need("ngspice")
    bench.write("rc.cir", CHARGING)
    outputs = "".join(f'{how} = {{ {place}, reduce = "{how}" }}\n' for how in ("max", "first"))
    table = 'command = "ngspice -b rc.cir"\ntemplates = ["rc.cir"]\n'
    table += f'[simulator.outputs]\n{outputs}f = {{ expr = "1" }}\n'
    table += 'indices = { csv = "Index", reduce = "sum" }\nrows = { csv = "Index" }'
    read = run(bench.simulator(table), x=2.0).outputs
    assert (read["first"], read["max"]) == (0, pytest.approx(2 * (1 - math.exp(-1)), rel=1e-3))
    assert read["rows"] > 200 and read["indices"] == sum(range(int(read["rows"]) + 1))


def test_lammps_with_its_footers_and_two_runs(bench):
    need("lmp")
    bench.write("melt.in", MELT)
    table = """command = "lmp -in melt.in"
        templates = ["melt.in"]
        [simulator.outputs]
        f = { after = "Step", line = 1, column = 2, reduce = "max", match = "all" }
        by_place = { after = "Step", line = 1, column = 5, reduce = "last" }
        by_name = { csv = "Temp" }
        final_temp = {}
        final_energy = {}"""
    read = run(bench.simulator(table), x=1.5).outputs
    assert read["f"] == 1.5
    assert read["by_place"] == pytest.approx(read["final_energy"], rel=1e-7)
    assert read["by_name"] == pytest.approx(read["final_temp"], rel=1e-7)


def test_gromacs_with_legends_for_a_header(bench):
    need("gmx")
    for name, text in ARGON.items():
        bench.write(name, text)
    table = """templates = ["topol.top"]
        files = ["conf.gro", "grompp.mdp", "terms"]
        commands = [
            "gmx grompp", "gmx mdrun -nt 1", { command = "gmx energy", stdin = "terms" },
        ]
        outputs.f = { file = "energy.xvg", csv = "Potential", reduce = "first" }"""
    ratio = (0.34 / 0.4) ** 6
    expected = 4 * 2.0 * (ratio**2 - ratio)
    assert value(run(bench.simulator(table), x=2.0)) == pytest.approx(expected, rel=1e-4)
