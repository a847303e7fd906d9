// Moves a front through PISM's partly filled cells. MIT licence. format_version: 1
//
// PISM's own scheme takes such a cell to be full at the mean thickness of all the ice beside it,
// and fills it before anything calves. Thin ice on the walls of a narrow fjord then fills the cell
// far too early. Here the inflow and the calving are netted first. A cell fills to the
// thickness of the ice that feeds it, and a cell that runs empty passes its loss to the ice that
// calved.
#ifndef SERMEQ_FRONT_HH
#define SERMEQ_FRONT_HH

#include <algorithm>

#include "pism/frontretreat/util/remove_narrow_tongues.hh"
#include "pism/util/array/Staggered.hh"

#include "SermeqComponent.hh"

namespace pism {

class SermeqFront : public SermeqComponent {
public:
  // `held` is PISM's mask of cells whose thickness is prescribed.
  SermeqFront(Geometry &geometry, const array::Scalar &held)
      : SermeqComponent(geometry),
        m_moved(geometry),
        m_held(held),
        m_old_kind(m_grid, "sermeq_old_kind"),
        m_kind(m_grid, "sermeq_kind"),
        m_transfer(m_grid, "sermeq_transfer", array::WITH_GHOSTS),
        m_surplus(m_grid, "sermeq_surplus") {
  }

  // Before the ice flows: note which cells are water.
  void begin_step() {
    classify_cells(m_old_kind);
  }

  // After the ice has flowed, by `ice_flux`, with no regard to partly filled cells.
  void move(double dt, const array::Staggered1 &ice_flux,
            const array::Array2D<SermeqFluxes> &fluxes) {
    gather_inflow();
    balance_partial_cells(dt, ice_flux, fluxes);
    update_full_cells();
    remove_tongues();
    hand_on_surplus();
  }

private:
  // Water that touches only ice on land is at the SHORE. If it touches marine ice, it is a FRONT.
  enum Kind { ELSEWHERE, SHORE, FRONT };

  void classify_cells(array::Scalar &kind) const {
    array::AccessScope scope{ &kind };
    add_geometry(scope);
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      kind(i, j) = ELSEWHERE;
      if (is_water(i, j) and m_geometry.cell_type.next_to_ice(i, j)) {
        const auto is_front = [&](const Face &f) { return is_marine_ice(i + f.di, j + f.dj); };
        kind(i, j) = std::any_of(faces.begin(), faces.end(), is_front) ? FRONT : SHORE;
      }
    }
    kind.update_ghosts();
  }

  // The thickest ice beside a cell.
  double thickest(int i, int j) const {
    double found = 0.0;
    for (const Face &face : faces) {
      const int m = i + face.di, n = j + face.dj;
      found = std::max(found, on_grid(m, n) ? m_geometry.ice_thickness(m, n) : 0.0);
    }
    return found;
  }

  // PISM has spread the ice of each partly filled cell, and its inflow, over the whole cell.
  void gather_inflow() {
    auto &H = m_moved.ice_thickness;
    auto &partial = m_moved.ice_area_specific_volume;
    array::AccessScope scope{ &H, &partial, &m_old_kind };
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_old_kind(i, j) != ELSEWHERE) {
        partial(i, j) += H(i, j);
        H(i, j) = 0.0;
      }
    }
    H.update_ghosts();
  }

  // Take what calves from each partly filled cell, and note those that run empty or fill.
  void balance_partial_cells(double dt, const array::Staggered1 &ice_flux,
                             const array::Array2D<SermeqFluxes> &fluxes) {
    const auto &H = m_geometry.ice_thickness;
    auto &partial = m_moved.ice_area_specific_volume;
    m_transfer.set(0.0);
    m_surplus.set(0.0);

    array::AccessScope scope{ &ice_flux, &fluxes, &partial, &m_held,
                              &m_old_kind, &m_transfer, &m_surplus };
    add_geometry(scope);
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_old_kind(i, j) == ELSEWHERE or m_held(i, j) > 0.5) {
        continue;
      }

      const auto Q = ice_flux.star(i, j);
      const SermeqFluxes &flux = fluxes(i, j);
      stencils::Star<double> net_loss(0.0);
      double inflow = 0.0, outflow = 0.0, net_losses = 0.0, thickness = 0.0, surface = 0.0;
      for (const Face &face : faces) {
        const double q = std::max(-(face.di + face.dj) * Q[face.side], 0.0);
        net_loss[face.side] = std::max(flux.calving[face.side] - q, 0.0);
        net_losses += net_loss[face.side];
        inflow += q;
        outflow += flux.outflow[face.side];
        thickness += q * H(i + face.di, j + face.dj);
        surface += q * m_geometry.ice_surface_elevation(i + face.di, j + face.dj);
      }

      // Where a front steps across the grid, some of the inflow only cuts the corner, and feeds
      // the ice downstream. Were it calved, that ice would thin and the front would race back.
      const double fed = outflow > inflow ? inflow / outflow : 1.0, scale = dt / m_grid->dx();
      double calving = 0.0;
      for (const Face &face : faces) {
        calving += flux.calving[face.side] * (flux.calving[face.side] < 0.0 ? fed : 1.0);
        m_transfer(i, j)[face.side] = fed * flux.outflow[face.side] * scale;
      }
      const double partial_before = partial(i, j) - inflow * scale;
      const double volume = partial(i, j) - (std::max(calving, 0.0) + fed * outflow) * scale;
      partial(i, j) = std::max(volume, 0.0);

      if (volume < 0.0 and net_losses > 0.0) {
        for (const Face &face : faces) {
          m_transfer(i, j)[face.side] += volume * net_loss[face.side] / net_losses;
        }
      } else if (inflow > 0.0) {
        // A cell that already holds thicker ice than its inflow would spill that as a film. As in
        // PISM, a new cell's surface is no higher than that of the ice that feeds it.
        const double feed = thickness / inflow;
        const double room = surface / inflow - m_geometry.bed_elevation(i, j);
        const double full = partial_before > feed ? thickest(i, j) : std::min(feed, room);
        if (volume >= full) {
          m_transfer(i, j).c = full > 0.0 ? full : partial(i, j);
          m_surplus(i, j) = partial(i, j) - m_transfer(i, j).c;
          partial(i, j) = 0.0;
        }
      }
    }
    m_transfer.update_ghosts();
  }

  // Apply the transfers. A cell of marine ice that the front enters becomes a partly filled one.
  void update_full_cells() {
    auto &H = m_moved.ice_thickness;
    auto &partial = m_moved.ice_area_specific_volume;

    array::AccessScope scope{ &partial, &m_held, &m_transfer };
    add_geometry(scope);
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (water_depth(i, j) <= 0.0 or m_held(i, j) > 0.5) {
        continue;
      }
      H(i, j) += m_transfer(i, j).c;
      bool entered = false;
      for (const Face &face : faces) {
        const double transfer = m_transfer(i + face.di, j + face.dj)[face.opposite];
        H(i, j) += transfer;
        entered = entered or transfer < 0.0;
      }
      if (entered) {
        partial(i, j) = std::max(H(i, j), 0.0);
        H(i, j) = 0.0;
      }
    }
    H.update_ghosts();
  }

  // PISM's stress balance cannot solve for a tongue one cell wide in open water. Between the walls
  // of a fjord it can, so they count as ice here.
  void remove_tongues() {
    auto &cells = m_moved.cell_type;
    m_moved.ensure_consistency(m_config->get_number("stress_balance.ice_free_thickness_standard"));
    {
      array::AccessScope scope{ &cells };
      for (auto p : m_grid->points()) {
        if (cells.ice_free_land(p.i(), p.j())) {
          cells(p.i(), p.j()) = MASK_GROUNDED;
        }
      }
    }
    cells.update_ghosts();
    remove_narrow_tongues(m_moved, m_moved.ice_thickness);
    m_moved.ensure_consistency(m_config->get_number("geometry.ice_free_thickness_standard"));
  }

  // Share among the front's cells the surplus of a cell that has filled, and the ice of one that
  // the front has left behind. PISM would drop the latter, and a front that crosses the grid would
  // retreat too fast.
  void hand_on_surplus() {
    auto &H = m_moved.ice_thickness;
    auto &partial = m_moved.ice_area_specific_volume;
    classify_cells(m_kind);

    array::AccessScope scope{ &partial, &m_old_kind, &m_kind, &m_surplus };
    add_geometry(scope);
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_kind(i, j) == FRONT) {
        partial(i, j) = std::min(partial(i, j), thickest(i, j)); // Any more has broken off.
      } else if (is_water(i, j) and not(m_kind(i, j) == SHORE and m_old_kind(i, j) == SHORE)) {
        m_surplus(i, j) += partial(i, j);
        partial(i, j) = 0.0;
      }
    }
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_surplus(i, j) > 0.0) {
        const auto is_heir = [&](const Face &f) {
          return on_grid(i + f.di, j + f.dj) and m_kind(i + f.di, j + f.dj) == FRONT;
        };
        const auto heirs = std::count_if(faces.begin(), faces.end(), is_heir);
        H(i, j) += heirs == 0 and is_ice(i, j) ? m_surplus(i, j) : 0.0;
        m_surplus(i, j) = heirs > 0 ? m_surplus(i, j) / heirs : 0.0;
      }
    }
    m_surplus.update_ghosts();
    H.update_ghosts();
    for (auto p : m_grid->points()) {
      const int i = p.i(), j = p.j();
      if (m_kind(i, j) == FRONT) {
        for (const Face &face : faces) {
          const int m = i + face.di, n = j + face.dj;
          partial(i, j) += on_grid(m, n) ? m_surplus(m, n) : 0.0;
        }
        // Thick ice that is handed to a cell beside thin ice would spread as a film.
        if (partial(i, j) > 2.0 * thickest(i, j)) {
          partial(i, j) = thickest(i, j);
        }
      }
    }
    partial.update_ghosts();
  }

  Geometry &m_moved;
  const array::Scalar &m_held;
  array::Scalar m_old_kind;
  array::Scalar1 m_kind;
  // m: what a partly filled cell gives to the ice across each face, and to itself as it fills
  array::Array2D<stencils::Star<double>> m_transfer;
  array::Scalar1 m_surplus; // m: what a cell hands on, in all and then to each heir
};

} // namespace pism

#endif // SERMEQ_FRONT_HH
