/* SERMeQ's upper bound on tidewater retreat (Ultee & Bassis 2020, doi:10.1029/2020GL090213).
 *
 * C99 or C++, and needs only the maths library. MIT licence. format_version: 1
 *
 *     sermeq_ice ice = sermeq_default_ice();
 *     double retreat = sermeq_retreat_rate(&ice, depth, bed_slope, mass_balance, submarine_melt);
 *
 * Units are metres, years, pascals and degrees Celsius. x runs along the flow, towards the sea.
 *
 *     depth           D, sea level less the bed; a negative one is a dry bed
 *     bed_slope       b_x, the bed's rise for each metre along the flow
 *     speed           U, the ice's speed towards the sea
 *     mass_balance    a, at the front, in metres of ice; positive for gain
 *     submarine_melt  u_s, of the submerged face; give 0 if the host melts its own fronts
 *
 * The rates are along the flow, and positive for loss. Nothing is checked, and no state is kept.
 */
#ifndef SERMEQ_H
#define SERMEQ_H

#include <math.h>

#define SERMEQ_YEAR 31556925.9747 /* s, as in UDUNITS */
#define SERMEQ_GRAVITY 9.81       /* m s-2 */

typedef struct sermeq_ice {
    double yield_strength;       /* tau_y, Pa */
    double bed_strength;         /* tau_0, Pa; 0 makes the bed as strong as the ice */
    double friction_coefficient; /* mu, of a Mohr-Coulomb bed */
    double rate_factor;          /* A, Pa-3 s-1 */
    double ice_density;          /* kg m-3 */
    double water_density;        /* kg m-3 */
    double max_calving_rate;     /* m a year: the rate where there is no bound */
} sermeq_ice;

/* A = A* exp(-Q (1/T - 1/T*) / R), in Pa-3 s-1 (Cuffey & Paterson 2010). */
static inline double sermeq_rate_factor(double temperature)
{
    const double melting_point = 273.15, gas_constant = 8.314;
    const double coldness = 1.0 / (temperature + melting_point) - 1.0 / (melting_point - 10.0);
    const double Q = coldness > 0.0 ? 60e3 : 115e3;
    return 3.5e-25 * exp(-Q * coldness / gas_constant);
}

/* Ice of 150 kPa at -10 C, on a bed of the same strength. */
static inline sermeq_ice sermeq_default_ice(void)
{
    sermeq_ice ice;
    ice.yield_strength = 150e3;
    ice.bed_strength = 0.0;
    ice.friction_coefficient = 0.0;
    ice.rate_factor = sermeq_rate_factor(-10.0);
    ice.ice_density = 920.0;
    ice.water_density = 1020.0;
    ice.max_calving_rate = 50e3;
    return ice;
}

/* Names that end in an underscore are private. Unlike fmax and fmin, these two hide no NaN. */
static inline double sermeq_positive_(double value)
{
    return value < 0.0 ? 0.0 : value;
}

static inline double sermeq_capped_(const sermeq_ice *ice, double rate)
{
    return rate > ice->max_calving_rate ? ice->max_calving_rate : rate;
}

/* k = tau / (rho_i g): the height of ice whose weight is this stress. */
static inline double sermeq_stress_length_(const sermeq_ice *ice, double stress)
{
    return stress / (ice->ice_density * SERMEQ_GRAVITY);
}

/* H_y = 2k + sqrt(r D^2 + (2k)^2): the thickest front that can stand in this water. */
static inline double sermeq_yield_thickness(const sermeq_ice *ice, double depth)
{
    const double D = sermeq_positive_(depth);
    const double k = sermeq_stress_length_(ice, ice->yield_strength);
    const double r = ice->water_density / ice->ice_density;
    return 2.0 * k + sqrt(r * D * D + 4.0 * k * k);
}

/* U - (a - H U_x - U H_x) / G + u_s D / H: Eq. 1 for a front at its yield thickness. */
static inline double sermeq_loss_(const sermeq_ice *ice, double U, double depth, double b_x,
                                  double a, double u_s)
{
    const double tau_y = ice->yield_strength;
    const double tau_0 = ice->bed_strength > 0.0 ? ice->bed_strength : tau_y;
    const double r = ice->water_density / ice->ice_density;
    const double D = sermeq_positive_(depth);
    const double H = sermeq_yield_thickness(ice, D);

    const double k = sermeq_stress_length_(ice, tau_y);
    const double k_bed = sermeq_stress_length_(ice, tau_0)
                         + ice->friction_coefficient * sermeq_positive_(H - r * D);
    const double H_x = -k_bed / H - b_x;
    const double G = -b_x * r * D / (H - 2.0 * k) - H_x; /* (H_y)_x - H_x */
    const double U_x = ice->rate_factor * (tau_y * tau_y * tau_y) * SERMEQ_YEAR;

    if (G <= 0.0) {
        return ice->max_calving_rate;
    }
    return sermeq_capped_(ice, U - (a - H * U_x - U * H_x) / G + u_s * D / H);
}

/* R = (H U_x - a) / G + u_s D / H: the bound on retreat, with no credit for inflow.
 *
 * R is at most max_calving_rate, and equals it where G <= 0. It is negative where snowfall outruns
 * stretching and melt. A host whose ice moves at U calves at max(U + R, 0).
 */
static inline double sermeq_retreat_rate(const sermeq_ice *ice, double depth, double bed_slope,
                                         double mass_balance, double submarine_melt)
{
    return sermeq_loss_(ice, 0.0, depth, bed_slope, mass_balance, submarine_melt);
}

/* c = U - (a - H U_x - U H_x) / G + u_s D / H: Eq. 1 with a given speed.
 *
 * c lies between 0 and max_calving_rate, and equals the latter where G <= 0.
 */
static inline double sermeq_calving_rate(const sermeq_ice *ice, double depth, double bed_slope,
                                         double speed, double mass_balance, double submarine_melt)
{
    return sermeq_positive_(
        sermeq_loss_(ice, speed, depth, bed_slope, mass_balance, submarine_melt));
}

/* c_n = c max(cos theta, 0): a rate along the flow, for a host that applies it along the normal.
 *
 * theta is the angle between the velocity and the front's outward normal, such as the gradient of
 * a level set that is negative on the ice. Each may have any length. If either is zero, c_n is c.
 */
static inline double sermeq_normal_calving_rate(double calving_rate, double vx, double vy,
                                                double normal_x, double normal_y)
{
    const double lengths = hypot(vx, vy) * hypot(normal_x, normal_y);

    if (lengths <= 0.0) {
        return calving_rate;
    }
    return calving_rate * sermeq_positive_((vx * normal_x + vy * normal_y) / lengths);
}

/* u_s = (3e-4 D q^0.39 + 0.15) TF^1.18, with u_s and q in m a day (Rignot et al. 2016, Eq. 1).
 *
 * Here both are in m a year. q is the runoff for each m2 of submerged face. Nothing melts on a dry
 * bed, or in water at or below its freezing point.
 */
static inline double sermeq_ocean_melt(double depth, double runoff_flux, double thermal_forcing)
{
    const double days = SERMEQ_YEAR / 86400.0;
    const double q = sermeq_positive_(runoff_flux) / days;

    if (thermal_forcing <= 0.0 || depth <= 0.0) {
        return 0.0;
    }
    return (3e-4 * depth * pow(q, 0.39) + 0.15) * pow(thermal_forcing, 1.18) * days;
}

#endif /* SERMEQ_H */
