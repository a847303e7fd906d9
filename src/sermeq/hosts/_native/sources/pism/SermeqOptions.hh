// The driver's options: numbers, and maps that may change with time. MIT licence. format_version: 1
#ifndef SERMEQ_OPTIONS_HH
#define SERMEQ_OPTIONS_HH

#include <algorithm>
#include <memory>
#include <string>

#include "pism/util/Config.hh"
#include "pism/util/Context.hh"
#include "pism/util/Grid.hh"
#include "pism/util/MaxTimestep.hh"
#include "pism/util/Time.hh"
#include "pism/util/array/Forcing.hh"
#include "pism/util/error_handling.hh"
#include "pism/util/io/File.hh"
#include "pism/util/io/IO_Flags.hh"
#include "pism/util/io/io_helpers.hh"
#include "pism/util/pism_options.hh"
#include "pism/util/pism_utilities.hh"

#include "sermeq.h"

namespace pism {

// The option -sermeq_KEY, and the range outside which a value must be in other units.
struct SermeqQuantity {
  std::string key, units;
  double low, high;

  std::string option() const {
    return "-sermeq_" + key;
  }

  double read_number(const Context &context, double fallback) const {
    const double value = options::Real(context.unit_system(), option(), key, units, fallback);
    check(value, option());
    return value;
  }

  void check(double value, const std::string &source) const {
    if (not(value >= low and value <= high)) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION,
                                    "%s: %g is outside %g to %g (%s); check its units",
                                    source.c_str(), value, low, high, units.c_str());
    }
  }
};

// A value for each cell: the number -sermeq_KEY, or the variable KEY in -sermeq_KEY_file.
class SermeqMap {
public:
  SermeqMap(std::shared_ptr<const Grid> grid, const SermeqQuantity &quantity, double fallback)
      : m_quantity(quantity), m_number(quantity.read_number(*grid->ctx(), fallback)) {
    const std::string option = quantity.option();
    const options::String path(option + "_file", "a map of " + quantity.key);
    if (not path.is_set()) {
      return;
    }
    if (options::String(option, quantity.key).is_set()) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION, "%s and %s_file are both given; keep one",
                                    option.c_str(), option.c_str());
    }
    m_source = quantity.key + " in " + path.value();

    // With room for one record, PISM ends a time step where the record ends.
    const File file(grid->com, path, io::PISM_GUESS, io::PISM_READONLY);
    if (not file.variable_exists(quantity.key)) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION, "%s has no variable named %s",
                                    path->c_str(), quantity.key.c_str());
    }
    check_clock(*grid->ctx(), file);
    m_map = std::make_unique<array::Forcing>(grid, file, quantity.key, "", 1, false);
    m_map->metadata(0).long_name(quantity.key).units(quantity.units);
    m_map->init(path, false);

    // A difference of temperatures is the same in Celsius, to which UDUNITS would add 273.15.
    const std::string units = file.read_text_attribute(quantity.key, "units");
    if (quantity.units == "kelvin" and is_celsius(grid->ctx()->unit_system(), units)) {
      m_map->metadata(0).units(units);
    }
    grid->ctx()->log()->message(2, "* SERMeQ reads %s\n", m_source.c_str());
  }

  // Take the record that holds from the time t, in seconds.
  void update(double t) {
    if (not m_map) {
      return;
    }
    m_map->update(t + m_slack, 0.0);
    m_map->interp(t + m_slack);
    m_quantity.check(array::min(*m_map), m_source);
    m_quantity.check(array::max(*m_map), m_source);
  }

  // The time left in that record.
  MaxTimestep max_timestep(double t) const {
    const MaxTimestep left = m_map ? m_map->max_timestep(t + m_slack) : MaxTimestep();
    return left.finite() ? MaxTimestep(left.value() + m_slack, "SERMeQ's " + m_quantity.key) : left;
  }

  void add_to(array::AccessScope &scope) const {
    if (m_map) {
      scope.add(*m_map);
    }
  }

  double operator()(int i, int j) const {
    return m_map ? (*m_map)(i, j) : m_number;
  }

  bool may_be_positive() const {
    return m_map or m_number > 0.0;
  }

private:
  // PISM moves a file's times to its own reference date through the standard calendar. Under its
  // default of 365 days, the year 2006 would then come 16 months late.
  void check_clock(const Context &context, const File &file) const {
    const auto system = context.unit_system();
    const Time &time = *context.time();
    const std::string name = io::time_dimension(system, file, m_quantity.key);
    if (file.dimension_length(name) < 2 or time.calendar() == "standard" or
        time.calendar().find("gregorian") != std::string::npos) {
      return;
    }
    const std::string units = file.read_text_attribute(name, "units");
    const std::string model_units = time.units();
    if (units::convert(system, 0.0, units, model_units) != 0.0) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION,
                                    "%s: PISM would misread times in '%s' under its calendar, %s; "
                                    "give them in '%s'",
                                    m_source.c_str(), units.c_str(), time.calendar().c_str(),
                                    model_units.c_str());
    }
  }

  static bool is_celsius(units::System::Ptr system, const std::string &units) {
    return not units.empty() and units::are_convertible(units::Unit(system, units),
                                                        units::Unit(system, "kelvin")) and
           units::convert(system, 0.0, units, "degree_Celsius") == 0.0;
  }

  static constexpr double m_slack = 1.0; // s; PISM rounds its steps down to whole seconds
  const SermeqQuantity m_quantity;
  const double m_number;
  std::string m_source;
  std::unique_ptr<array::Forcing> m_map;
};

struct SermeqSettings {
  explicit SermeqSettings(std::shared_ptr<const Grid> grid)
      : ice(read_ice(*grid->ctx())),
        closure(options::Keyword("-sermeq_closure", "closure", "given,no_inflow", "given")),
        flotation_tolerance(
            SermeqQuantity{ "flotation_tolerance", "1", 0, 1 }.read_number(*grid->ctx(), 0)),
        submarine_melt(
            SermeqQuantity{ "submarine_melt", "m year-1", 0, 1e5 }.read_number(*grid->ctx(), 0)),
        bed_strength(grid, { "bed_strength", "Pa", 1e3, 1e7 }, ice.yield_strength),
        thermal_forcing(grid, { "thermal_forcing", "kelvin", -5, 30 }, 0),
        runoff_flux(grid, { "runoff_flux", "m year-1", 0, 1e7 }, 0) {
    refuse_unread_options();

    const Context &context = *grid->ctx();
    context.log()->message(2, "* SERMeQ calving: closure %s, ice of %g kPa with A = %g Pa-3 s-1\n",
                           closure.c_str(), ice.yield_strength / 1e3, ice.rate_factor);
    const bool pism_melts = not context.config()->get_string("frontal_melt.models").empty();
    if (pism_melts and (submarine_melt > 0 or thermal_forcing.may_be_positive())) {
      context.log()->message(1, "PISM WARNING: SERMeQ and -frontal_melt both melt the front, so "
                                "the melt counts twice; keep one\n");
    }
    if (runoff_flux.may_be_positive() and not thermal_forcing.may_be_positive()) {
      context.log()->message(1, "PISM WARNING: SERMeQ's runoff melts nothing without thermal "
                                "forcing; give -sermeq_thermal_forcing\n");
    }
  }

  // In the units of sermeq.h. The map `bed_strength` stands in for that of `ice`.
  const sermeq_ice ice;
  const std::string closure;
  const double flotation_tolerance, submarine_melt;
  SermeqMap bed_strength, thermal_forcing, runoff_flux;

private:
  static sermeq_ice read_ice(const Context &context) {
    const SermeqQuantity strength{ "yield_strength", "Pa", 1e3, 1e7 },
        maximum{ "max_calving_rate", "m year-1", 1, 1e9 },
        temperature{ "ice_temperature", "degree_Celsius", -80, 0 };
    sermeq_ice ice = sermeq_default_ice();
    ice.ice_density = context.config()->get_number("constants.ice.density");
    ice.water_density = context.config()->get_number("constants.sea_water.density");
    ice.yield_strength = strength.read_number(context, ice.yield_strength);
    ice.max_calving_rate = maximum.read_number(context, ice.max_calving_rate);
    ice.rate_factor = sermeq_rate_factor(temperature.read_number(context, -10));
    return ice;
  }

  // PETSc passes over an option that nobody reads, so a misspelt one would run with the default.
  static void refuse_unread_options() {
    PetscInt count = 0;
    char **names = nullptr, **values = nullptr;
    std::string unread;
    PetscOptionsLeftGet(nullptr, &count, &names, &values);
    for (PetscInt n = 0; n < count; ++n) {
      if (std::string(names[n]).rfind("sermeq", 0) == 0) {
        unread = names[n];
      }
    }
    PetscOptionsLeftRestore(nullptr, &count, &names, &values);
    if (not unread.empty()) {
      throw RuntimeError::formatted(PISM_ERROR_LOCATION, "-%s is not an option; -usage lists them",
                                    unread.c_str());
    }
  }
};

} // namespace pism

#endif // SERMEQ_OPTIONS_HH
