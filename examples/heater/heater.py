"""A heater on a metal block, with a sensor that lags behind. `pythonfmu` makes an FMU of it."""

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

ROOM = 21.0  # °C
POWER = 20.0  # W
SWITCHED_OFF = 300.0  # s
STEP = 0.05  # s


class Heater(Fmi2Slave):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.resistance, self.capacity, self.lag = 1.0, 100.0, 10.0
        self.block = self.temperature = ROOM
        parameter = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
        for name in ("resistance", "capacity", "lag"):
            self.register_variable(Real(name, **parameter))
        self.register_variable(Real("temperature", causality=Fmi2Causality.output))

    def do_step(self, current_time, step_size):
        steps = max(round(step_size / STEP), 1)
        dt = step_size / steps
        for step in range(steps):
            heat = POWER if current_time + (step + 0.5) * dt < SWITCHED_OFF else 0.0
            self.block += dt * (heat - (self.block - ROOM) / self.resistance) / self.capacity
            self.temperature += dt * (self.block - self.temperature) / self.lag
        return True
