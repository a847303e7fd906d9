# The friction under Helheim Glacier:  sermeq ssa invert helheim_friction.yaml
# The paths lead to a folder of data beside the checkout.
format_version: 1

topography: ../../shared/data/helheim/helheim_150m.nc
velocity: ../../shared/data/helheim/helheim_150m.nc
mass_balance: ../../shared/data/helheim/helheim_150m.nc

spacing: 450             # m: blocks of three by three nodes
friction_law: weertman   # or regularised_coulomb
enhancement: 3
smoothness_weight: 1e10  # --l-curve tries others
divergence_weight: 1
