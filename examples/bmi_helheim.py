"""Run Helheim Glacier through the Basic Model Interface."""

from sermeq import BmiSermeq

model = BmiSermeq()
model.initialize("")  # Or a config's path. With none, it runs the Helheim example.
year = model.get_value_ptr("model__calendar_year")
front = model.get_value_ptr("glacier_terminus__position")
while model.get_current_time() < model.get_end_time():
    model.update()
    print(f"{year[0]:.2f}  {front[0] / 1e3:.2f} km")
model.finalize()
