// What the driver's parts ask of PISM's cells. MIT licence. format_version: 1
#ifndef SERMEQ_COMPONENT_HH
#define SERMEQ_COMPONENT_HH

#include <array>

#include "pism/geometry/Geometry.hh"
#include "pism/util/Component.hh"
#include "pism/util/Grid.hh"
#include "pism/util/array/Array2D.hh"

namespace pism {

// What crosses each face of a cell of water, in m2/s. On a face that looks upstream, the ice flows
// away from the water: the calving is negative there, and the outflow is what the ice carries off.
struct SermeqFluxes {
  stencils::Star<double> calving, outflow;
};

class SermeqComponent : public Component {
protected:
  // The neighbour across a face is at (i + di, j + dj), and calls that face `opposite`.
  struct Face {
    int di, dj;
    Direction side, opposite;
  };
  static constexpr std::array<Face, 4> faces = {
    { { 1, 0, East, West }, { -1, 0, West, East }, { 0, 1, North, South }, { 0, -1, South, North } }
  };

  explicit SermeqComponent(const Geometry &geometry)
      : Component(geometry.ice_thickness.grid()),
        m_geometry(geometry),
        m_wrap_around(m_config->get_flag("geometry.front_retreat.wrap_around")) {
  }

  // The functions below need this access.
  void add_geometry(array::AccessScope &scope) const {
    scope.add({ &m_geometry.cell_type, &m_geometry.ice_thickness, &m_geometry.bed_elevation,
                &m_geometry.ice_surface_elevation, &m_geometry.sea_level_elevation });
  }

  // PISM's ghost cells always wrap around, but its fronts do so only on request.
  bool on_grid(int i, int j) const {
    return m_wrap_around or
           (i >= 0 and i < int(m_grid->Mx()) and j >= 0 and j < int(m_grid->My()));
  }

  double water_depth(int i, int j) const {
    return m_geometry.sea_level_elevation(i, j) - m_geometry.bed_elevation(i, j);
  }

  bool is_water(int i, int j) const {
    return on_grid(i, j) and m_geometry.cell_type.ice_free_ocean(i, j);
  }

  bool is_ice(int i, int j) const {
    return on_grid(i, j) and m_geometry.cell_type.icy(i, j);
  }

  bool is_marine_ice(int i, int j) const {
    return is_ice(i, j) and water_depth(i, j) > 0.0;
  }

  const Geometry &m_geometry;

private:
  const bool m_wrap_around;
};

} // namespace pism

#endif // SERMEQ_COMPONENT_HH
