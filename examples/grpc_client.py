"""Drive Helheim Glacier in another process, as a host in any language would.

Usage: python grpc_client.py [FIGURE]
"""

import subprocess
import sys

import grpc
import matplotlib.pyplot as plt
import numpy as np
from grpc4bmi.bmi_grpc_client import BmiClient


def fronts(model, melt):
    """The year and the front after each step, under this submarine melt."""
    model.initialize("")  # The server's config, or else the Helheim example.
    model.set_value("glacier_terminus__submarine_melt_rate", np.array([melt]))
    while True:
        names = "model__calendar_year", "glacier_terminus__position"
        yield [model.get_value(name, np.empty(1))[0] for name in names]
        if model.get_current_time() >= model.get_end_time():
            return
        model.update()


figure, axes = plt.subplots(layout="constrained")
command = [sys.executable, "-m", "sermeq", "serve", "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = server.stdout.readline().split()[-1]  # Serving SERMeQ on 127.0.0.1:PORT
        # Without this option, grpc sends even local calls to the environment's proxy.
        channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
        model = BmiClient(channel, timeout=30)
        for melt in (0.0, 300.0, 600.0):
            years, front = np.array(list(fronts(model, melt))).T
            axes.plot(years, front / 1e3, label=f"{melt:.0f} m a year")
            print(f"melt {melt:.0f} m a year: the front ends at {front[-1] / 1e3:.2f} km")
        model.finalize()
    finally:
        server.terminate()

axes.set(title="Helheim Glacier, over gRPC", xlabel="Year", ylabel="Front (km from the head)")
axes.legend(title="Submarine melt", frameon=False)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "grpc_client.png", dpi=150)
