"""The methods behind one `interface`. To add one, write its class and enter it in `METHODS`."""

from icfa.firefly.settings import PAPER, RIVALS
from icfa.optimize.methods.firefly import Firefly
from icfa.optimize.methods.hybrid import Hybrid
from icfa.optimize.methods.interface import Method

METHODS: dict[str, Method] = {name: Firefly(name) for name in PAPER | RIVALS}
METHODS["hybrid"] = Hybrid()
