// PISM, with SERMeQ deciding its marine fronts. It runs as `pism` does. format_version: 1
//
// This source is under the MIT licence. A binary linked to PISM falls under PISM's: the GNU GPL,
// version 3 or later.
#include <cmath>
#include <memory>
#include <string>

#include "pism/coupler/SurfaceModel.hh"
#include "pism/geometry/GeometryEvolution.hh"
#include "pism/icemodel/IceModel.hh"
#include "pism/regional/IceRegionalModel.hh"
#include "pism/util/Profiling.hh"
#include "pism/util/error_handling.hh"
#include "pism/util/petscwrappers/PetscInitializer.hh"
#include "pism/util/pism_options.hh"

#include "SermeqCalving.hh"
#include "SermeqFront.hh"

using namespace pism;

namespace {

const char usage[] =
    "  sermeq_pism -i IN.nc -part_grid [OPTIONS] [PISM's OPTIONS]\n"
    "options, with their defaults:\n"
    "  -sermeq_closure given            or no_inflow, the upper bound on retreat\n"
    "  -sermeq_yield_strength 150e3     Pa\n"
    "  -sermeq_bed_strength 150e3       Pa; the yield strength, unless given\n"
    "  -sermeq_ice_temperature -10      deg C\n"
    "  -sermeq_max_calving_rate 50e3    m a year: the rate where there is no bound\n"
    "  -sermeq_flotation_tolerance 0    the share by which ice may be too thin to ground\n"
    "  -sermeq_submarine_melt 0         m a year, of the submerged face\n"
    "  -sermeq_thermal_forcing 0        deg C above freezing; its melt is added\n"
    "  -sermeq_runoff_flux 0            m a year: the runoff for each m2 of submerged face\n"
    "maps, each in place of its number, from a variable of that name:\n"
    "  -sermeq_bed_strength_file, -sermeq_thermal_forcing_file, -sermeq_runoff_flux_file\n";

const char part_grid[] = "geometry.part_grid.enabled";

// Either of PISM's models, whole or regional, with one more way to calve.
template <class Model>
class WithSermeq : public Model {
public:
  WithSermeq(std::shared_ptr<Grid> grid, std::shared_ptr<Context> context)
      : Model(grid, context),
        m_law(this->m_geometry),
        m_front(this->m_geometry, this->m_ice_thickness_bc_mask),
        m_open_ocean(grid, "sermeq_open_ocean"),
        m_calved(grid, "sermeq_calved") {
    if (not this->m_config->get_flag(part_grid)) {
      throw RuntimeError(PISM_ERROR_LOCATION,
                         "a calving rate needs partly filled cells; add -part_grid");
    }
    if (std::abs(grid->dx() / grid->dy() - 1.0) > 0.01) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION,
                                    "cells of %g by %g m are not square; give equal -dx and -dy",
                                    grid->dx(), grid->dy());
    }
    this->m_submodels["SERMeQ calving"] = &m_law; // for its time step and its diagnostic
  }

protected:
  // SermeqFront fills the partly filled cells, so PISM's transport must not.
  void allocate_geometry_evolution() override {
    this->m_config->set_flag(part_grid, false);
    Model::allocate_geometry_evolution();
    this->m_config->set_flag(part_grid, true);
  }

  // PISM asks this once in a step, when it has the velocity and has yet to move the ice.
  typename Model::TimesteppingInfo max_timestep(unsigned int counter) override {
    this->m_ctx->profiling().begin("sermeq.criterion");
    find_open_ocean();
    m_law.update(this->m_time->current(), *this->m_stress_balance, this->m_surface->mass_flux(),
                 m_open_ocean);
    m_front.begin_step();
    this->m_ctx->profiling().end("sermeq.criterion");
    return Model::max_timestep(counter);
  }

  // PISM's own melt and calving come after ours, and it starts the step's account afresh.
  void front_retreat_step(double t, double dt) override {
    this->m_ctx->profiling().begin("sermeq.retreat");
    calve(dt);
    this->m_ctx->profiling().end("sermeq.retreat");

    Model::front_retreat_step(t, dt);
    this->m_thickness_change.calving.add(1.0, m_calved);
  }

private:
  void find_open_ocean() {
    this->identify_open_ocean(this->m_geometry.cell_type, m_open_ocean);
    if (this->m_step_counter == 1 and array::max(m_open_ocean) < 0.5) {
      this->m_log->message(1, "PISM WARNING: no water reaches the grid's edge, so SERMeQ calves "
                              "nothing; extend the sea to an edge\n");
    }
  }

  void calve(double dt) {
    const auto &H = this->m_geometry.ice_thickness;
    const auto &partial = this->m_geometry.ice_area_specific_volume;
    array::Scalar &old_H = *this->m_work2d[0], &old_partial = *this->m_work2d[1];
    old_H.copy_from(H);
    old_partial.copy_from(partial);

    m_front.move(dt, this->m_geometry_evolution->flux_staggered(), m_law.fluxes());

    this->compute_geometry_change(H, partial, old_H, old_partial, false, m_calved);
  }

  SermeqCalving m_law;
  SermeqFront m_front;
  array::Scalar1 m_open_ocean;
  array::Scalar m_calved; // this step's change in thickness, which is negative
};

int run(const std::shared_ptr<Context> &context) {
  if (maybe_show_usage(*context->log(), "sermeq_pism", usage)) {
    return 0;
  }
  if (context->config()->get_string("input.file").empty()) {
    throw RuntimeError(PISM_ERROR_LOCATION, "there is no input; give -i IN.nc, or see -usage");
  }
  const options::String profile("-profile", "Save the time that each part takes to this file");
  if (profile.is_set()) {
    context->profiling().start();
  }

  const auto grid = Grid::FromOptions(context);
  std::unique_ptr<IceModel> model;
  if (options::Bool("-regional", "Model one outlet glacier")) {
    model = std::make_unique<WithSermeq<IceRegionalModel>>(grid, context);
  } else {
    model = std::make_unique<WithSermeq<IceModel>>(grid, context);
  }

  model->init();
  const bool paused = model->run() == PISM_CHEKPOINT;
  if (not paused) {
    model->write_final_output();
  }
  if (profile.is_set()) {
    context->profiling().report(profile);
  }
  return paused ? int(context->config()->get_number("output.checkpoint.exit_code")) : 0;
}

} // namespace

int main(int argc, char *argv[]) {
  petsc::Initializer petsc(argc, argv, usage);
  try {
    return run(context_from_options(PETSC_COMM_WORLD, "sermeq_pism"));
  } catch (...) {
    handle_fatal_errors(PETSC_COMM_WORLD);
    return 1;
  }
}
