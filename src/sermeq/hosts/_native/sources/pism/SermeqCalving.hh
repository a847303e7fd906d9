// SERMeQ's calving rate on PISM's grid. MIT licence. format_version: 1
//
// PISM keeps its front in the partly filled cells of water beside the ice. A fast front moves by
// the small difference of what flows into them and what calves, so the two are reckoned alike:
// face by face, from the ice as the step begins. One rate for a whole cell would fall short by up
// to sqrt(2) on a front that crosses the grid.
#ifndef SERMEQ_CALVING_HH
#define SERMEQ_CALVING_HH

#include <algorithm>

#include "pism/stressbalance/StressBalance.hh"
#include "pism/util/array/Staggered.hh"
#include "pism/util/array/Vector.hh"
#include "pism/util/connected_components/label_components.hh"

#include "SermeqComponent.hh"
#include "SermeqOptions.hh"

namespace pism {

class SermeqCalving : public SermeqComponent {
public:
  explicit SermeqCalving(const Geometry &geometry)
      : SermeqComponent(geometry),
        m_settings(m_grid),
        m_no_inflow(m_settings.closure == "no_inflow"),
        m_velocity(m_grid, "sermeq_velocity"),
        m_shear_flux(m_grid, "sermeq_shear_flux"),
        m_mass_flux(m_grid, "sermeq_mass_flux"),
        m_fluxes(m_grid, "sermeq_fluxes", array::WITHOUT_GHOSTS),
        m_calving_rate(m_grid, "sermeq_calving_rate") {
    m_calving_rate.metadata(0)
        .long_name("calving rate along the flow, in the water beside the ice, from SERMeQ")
        .units("m s^-1")
        .output_units("m year^-1");
  }

  // Before the ice flows at the time t: find what calves into each cell of open water.
  void update(double t, const stressbalance::StressBalance &flow, const array::Scalar &mass_flux,
              const array::Scalar1 &open_ocean) {
    m_mass_flux.copy_from(mass_flux);
    m_velocity.copy_from(flow.advective_velocity());
    if (flow.max_diffusivity() > 0.0) {
      add_shear(flow.diffusive_flux());
    }
    m_fluxes.set(0.0);
    m_calving_rate.set(0.0);

    array::AccessScope scope{ &open_ocean, &m_velocity, &m_mass_flux, &m_fluxes, &m_calving_rate };
    add_geometry(scope);
    for (SermeqMap *map :
         { &m_settings.bed_strength, &m_settings.thermal_forcing, &m_settings.runoff_flux }) {
      map->update(t);
      map->add_to(scope);
    }

    double fastest = 0.0;
    int grounded = 0, afloat = 0;
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (open_ocean(i, j) > 0.5 and m_geometry.cell_type.next_to_ice(i, j)) {
        fastest = std::max(fastest, calve_into(i, j));
        for (const Face &face : faces) {
          const int m = i + face.di, n = j + face.dj;
          if (is_marine_ice(m, n)) {
            ++(may_calve(m, n, water_depth(m, n)) ? grounded : afloat);
          }
        }
      }
    }
    m_fastest = GlobalMax(m_grid->com, fastest);
    if (not m_warned_afloat and GlobalSum(m_grid->com, afloat - grounded) > 0) {
      m_warned_afloat = true;
      m_log->message(1, "PISM WARNING: most of the front floats, and SERMeQ calves none of that; "
                        "unless it is an ice shelf, give -sermeq_flotation_tolerance 1\n");
    }
    if (not m_warned_unresolved and t >= m_next_fjord_check) {
      m_next_fjord_check = t + SERMEQ_YEAR;
      m_warned_unresolved = warn_of_unresolved_fjord(open_ocean);
    }
  }

  const array::Array2D<SermeqFluxes> &fluxes() const {
    return m_fluxes;
  }

protected:
  // Half a cell in a step, since a cell of ice may calve across two faces.
  MaxTimestep max_timestep_impl(double t) const override {
    const char *name = "SERMeQ calving";
    return std::min(
        { m_fastest > 0.0 ? MaxTimestep(0.5 * m_grid->dx() / m_fastest, name) : MaxTimestep(name),
          m_settings.bed_strength.max_timestep(t), m_settings.thermal_forcing.max_timestep(t),
          m_settings.runoff_flux.max_timestep(t) });
  }

  DiagnosticList spatial_diagnostics_impl() const override {
    return { { "sermeq_calving_rate", Diagnostic::wrap(m_calving_rate) } };
  }

private:
  // Fill the fluxes and the rate at a cell of water. Returns the rate across its faces, in m/s.
  double calve_into(int i, int j) {
    const Vector2d slope = bed_gradient(i, j);

    double shares = 0.0, crossing = 0.0;
    for (const Face &face : faces) {
      const int m = i + face.di, n = j + face.dj; // the cell that the ice comes from
      if (not is_ice(m, n)) {
        continue;
      }
      const bool marine = is_marine_ice(m, n);
      if (not may_calve(m, n, marine ? water_depth(m, n) : water_depth(i, j))) {
        continue;
      }
      const double speed = m_velocity(m, n).magnitude();
      const Vector2d along = speed > 0.0 ? m_velocity(m, n) / speed : seaward(m, n);
      const double facing = -(along.u * face.di + along.v * face.dj), share = std::max(facing, 0.0);
      const double c = calving_rate(i, j, slope.u * along.u + slope.v * along.v, speed,
                                    m_mass_flux(m, n) / m_settings.ice.ice_density);
      const double H = m_geometry.ice_thickness(m, n);
      if (marine) {
        m_fluxes(i, j).calving[face.side] = facing * c * H;
        m_fluxes(i, j).outflow[face.side] = std::max(-facing, 0.0) * speed * H;
        shares += share;
        crossing += share * c;
      } else {
        // A front retreats no further than the shore, so ice on land calves at most its outflow.
        // Left in the water, that ice would plug a narrow fjord.
        m_fluxes(i, j).calving[face.side] = share * std::min(c, speed) * H;
      }
    }
    m_calving_rate(i, j) = shares > 0.0 ? crossing / shares : 0.0;
    return crossing;
  }

  // The criterion in a cell of water, with rates in m/s.
  double calving_rate(int i, int j, double bed_slope, double speed, double mass_balance) const {
    sermeq_ice ice = m_settings.ice;
    ice.bed_strength = m_settings.bed_strength(i, j);
    const double D = water_depth(i, j), U = speed * SERMEQ_YEAR, a = mass_balance * SERMEQ_YEAR;
    const double u_s =
        m_settings.submarine_melt +
        sermeq_ocean_melt(D, m_settings.runoff_flux(i, j), m_settings.thermal_forcing(i, j));
    const double c = m_no_inflow ? U + sermeq_retreat_rate(&ice, D, bed_slope, a, u_s) :
                                   sermeq_calving_rate(&ice, D, bed_slope, U, a, u_s);
    return std::max(c, 0.0) / SERMEQ_YEAR;
  }

  // Whether a cell's ice is grounded in water of this depth, or nearly so.
  bool may_calve(int i, int j, double depth) const {
    const double afloat = depth * m_settings.ice.water_density / m_settings.ice.ice_density;
    return m_geometry.ice_thickness(i, j) >= (1.0 - m_settings.flotation_tolerance) * afloat;
  }

  // The way to the water, for ice that stands still.
  Vector2d seaward(int i, int j) const {
    const Vector2d way(is_water(i + 1, j) - is_water(i - 1, j),
                       is_water(i, j + 1) - is_water(i, j - 1));
    return way / std::max(way.magnitude(), 1.0);
  }

  // Centred, but one-sided at the grid's edge.
  Vector2d bed_gradient(int i, int j) const {
    const auto &bed = m_geometry.bed_elevation;
    const int east = i + on_grid(i + 1, j), west = i - on_grid(i - 1, j);
    const int north = j + on_grid(i, j + 1), south = j - on_grid(i, j - 1);
    return { (bed(east, j) - bed(west, j)) / ((east - west) * m_grid->dx()),
             (bed(i, north) - bed(i, south)) / ((north - south) * m_grid->dy()) };
  }

  // The shallow-ice flux over a cliff carries ice to the front too, so it counts as speed.
  void add_shear(const array::Staggered &flux) {
    const auto &H = m_geometry.ice_thickness;
    m_shear_flux.copy_from(flux);
    array::AccessScope scope{ &m_geometry.cell_type, &m_shear_flux, &m_velocity, &H };
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_geometry.cell_type.grounded_ice(i, j)) {
        const auto Q = m_shear_flux.star(i, j);
        const double u = is_water(i + 1, j) ? Q.e : is_water(i - 1, j) ? Q.w : 0.5 * (Q.e + Q.w);
        const double v = is_water(i, j + 1) ? Q.n : is_water(i, j - 1) ? Q.s : 0.5 * (Q.n + Q.s);
        m_velocity(i, j) += Vector2d(u, v) / H(i, j);
      }
    }
    m_velocity.update_ghosts();
  }

  // Whether a cell of marine ice meets the open ocean in a fjord that is two cells wide or more.
  bool has_resolved_front(int i, int j, const array::Scalar1 &open_ocean) const {
    const auto is_marine = [&](int m, int n) { return on_grid(m, n) and water_depth(m, n) > 0.0; };
    return std::any_of(faces.begin(), faces.end(), [&](const Face &face) {
      const int m = i + face.di, n = j + face.dj;
      return on_grid(m, n) and open_ocean(m, n) > 0.5 and
             (is_marine(i + face.dj, j + face.di) or is_marine(i - face.dj, j - face.di));
    });
  }

  // Warn of fast marine ice that neither marine nor fast ice joins to a resolved front. Returns
  // whether it did.
  bool warn_of_unresolved_fjord(const array::Scalar1 &open_ocean) const {
    const double fast = 1000.0 / SERMEQ_YEAR; // m/s
    const int outlet = 1, front = 2;
    array::Scalar1 unresolved(m_grid, "sermeq_unresolved");
    {
      array::AccessScope scope{ &unresolved };
      for (auto p : m_grid->points()) {
        const int i = p.i(), j = p.j();
        if (is_marine_ice(i, j)) {
          unresolved(i, j) = has_resolved_front(i, j, open_ocean) ? front : outlet;
        } else if (is_ice(i, j) and m_velocity(i, j).magnitude() > fast) {
          unresolved(i, j) = outlet;
        }
      }
    }
    connected_components::label_isolated(unresolved, front);

    array::AccessScope scope{ &unresolved };
    double speed = 0.0, place[2] = { 0.0, 0.0 };
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (unresolved(i, j) > 0.5 and is_marine_ice(i, j) and m_velocity(i, j).magnitude() > speed) {
        speed = m_velocity(i, j).magnitude();
        place[0] = m_grid->x(i);
        place[1] = m_grid->y(j);
      }
    }
    struct {
      double speed;
      int rank;
    } fastest = { speed, m_grid->rank() };
    MPI_Allreduce(MPI_IN_PLACE, &fastest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, m_grid->com);
    if (fastest.speed <= fast) {
      return false;
    }
    MPI_Bcast(place, 2, MPI_DOUBLE, fastest.rank, m_grid->com);
    m_log->message(1,
                   "PISM WARNING: marine ice moves at %.0f m a year at x = %.1f km, y = %.1f km, "
                   "but its fjord is cut off from the ocean or under two cells wide, so SERMeQ "
                   "cannot bound its retreat; refine the grid, or use sermeq.BmiOutlets\n",
                   fastest.speed * SERMEQ_YEAR, place[0] / 1e3, place[1] / 1e3);
    return true;
  }

  SermeqSettings m_settings;
  const bool m_no_inflow;

  // Copies that have ghost cells.
  array::Vector1 m_velocity;
  array::Staggered1 m_shear_flux;
  array::Scalar1 m_mass_flux;

  array::Array2D<SermeqFluxes> m_fluxes;
  array::Scalar m_calving_rate;
  double m_fastest = 0.0, m_next_fjord_check = -HUGE_VAL;
  bool m_warned_afloat = false, m_warned_unresolved = false;
};

} // namespace pism

#endif // SERMEQ_CALVING_HH
