! SERMeQ's upper bound on tidewater retreat (Ultee & Bassis 2020, doi:10.1029/2020GL090213).
!
! Fortran 2008. MIT licence. format_version: 1
!
!     type(sermeq_ice) :: ice
!     retreat = sermeq_retreat_rate(ice, depth, bed_slope, mass_balance, submarine_melt)
!
! Every function is elemental, so each argument may be a scalar or an array, `ice` too.
! Units are metres, years, pascals and degrees Celsius. x runs along the flow, towards the sea.
!
!     depth           D, sea level less the bed; a negative one is a dry bed
!     bed_slope       b_x, the bed's rise for each metre along the flow
!     speed           U, the ice's speed towards the sea
!     mass_balance    a, at the front, in metres of ice; positive for gain
!     submarine_melt  u_s, of the submerged face; give 0 if the host melts its own fronts
!
! The rates are along the flow, and positive for loss. Nothing is checked, and no state is kept.
module sermeq
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  private

  public :: sermeq_ice, sermeq_year
  public :: sermeq_rate_factor, sermeq_yield_thickness, sermeq_ocean_melt
  public :: sermeq_retreat_rate, sermeq_calving_rate, sermeq_normal_calving_rate

  real(dp), parameter :: sermeq_year = 31556925.9747_dp  ! s, as in UDUNITS
  real(dp), parameter :: gravity = 9.81_dp               ! m s-2
  real(dp), parameter :: reference_rate_factor = 3.5e-25_dp  ! Pa-3 s-1, at -10 C

  ! By default, ice of 150 kPa at -10 C, on a bed of the same strength.
  type :: sermeq_ice
    real(dp) :: yield_strength = 150e3_dp            ! tau_y, Pa
    real(dp) :: bed_strength = 0                     ! tau_0, Pa; 0 makes it as strong as the ice
    real(dp) :: friction_coefficient = 0             ! mu, of a Mohr-Coulomb bed
    real(dp) :: rate_factor = reference_rate_factor  ! A, Pa-3 s-1
    real(dp) :: ice_density = 920                    ! kg m-3
    real(dp) :: water_density = 1020                 ! kg m-3
    real(dp) :: max_calving_rate = 50e3_dp           ! m a year: the rate where there is no bound
  end type sermeq_ice

contains

  ! A = A* exp(-Q (1/T - 1/T*) / R), in Pa-3 s-1 (Cuffey & Paterson 2010).
  elemental real(dp) function sermeq_rate_factor(temperature) result(A)
    real(dp), intent(in) :: temperature
    real(dp), parameter :: melting_point = 273.15_dp, gas_constant = 8.314_dp
    real(dp) :: coldness, Q

    coldness = 1 / (temperature + melting_point) - 1 / (melting_point - 10)
    Q = merge(60e3_dp, 115e3_dp, coldness > 0)
    A = reference_rate_factor * exp(-Q * coldness / gas_constant)
  end function sermeq_rate_factor

  ! H_y = 2k + sqrt(r D^2 + (2k)^2): the thickest front that can stand in this water.
  elemental real(dp) function sermeq_yield_thickness(ice, depth) result(H_y)
    type(sermeq_ice), intent(in) :: ice
    real(dp), intent(in) :: depth
    real(dp) :: D, k, r

    D = positive(depth)
    k = stress_length(ice, ice%yield_strength)
    r = ice%water_density / ice%ice_density
    H_y = 2 * k + sqrt(r * D * D + 4 * k * k)
  end function sermeq_yield_thickness

  ! R = (H U_x - a) / G + u_s D / H: the bound on retreat, with no credit for inflow.
  !
  ! R is at most max_calving_rate, and equals it where G <= 0. It is negative where snowfall outruns
  ! stretching and melt. A host whose ice moves at U calves at max(U + R, 0).
  elemental real(dp) function sermeq_retreat_rate( &
      ice, depth, bed_slope, mass_balance, submarine_melt) result(R)
    type(sermeq_ice), intent(in) :: ice
    real(dp), intent(in) :: depth, bed_slope, mass_balance, submarine_melt

    R = loss(ice, 0.0_dp, depth, bed_slope, mass_balance, submarine_melt)
  end function sermeq_retreat_rate

  ! c = U - (a - H U_x - U H_x) / G + u_s D / H: Eq. 1 with a given speed.
  !
  ! c lies between 0 and max_calving_rate, and equals the latter where G <= 0.
  elemental real(dp) function sermeq_calving_rate( &
      ice, depth, bed_slope, speed, mass_balance, submarine_melt) result(c)
    type(sermeq_ice), intent(in) :: ice
    real(dp), intent(in) :: depth, bed_slope, speed, mass_balance, submarine_melt

    c = positive(loss(ice, speed, depth, bed_slope, mass_balance, submarine_melt))
  end function sermeq_calving_rate

  ! c_n = c max(cos theta, 0): a rate along the flow, for a host that applies it along the normal.
  !
  ! theta is the angle between the velocity and the front's outward normal, such as the gradient of
  ! a level set that is negative on the ice. Each may have any length. If either is zero, c_n is c.
  elemental real(dp) function sermeq_normal_calving_rate( &
      calving_rate, vx, vy, normal_x, normal_y) result(c_n)
    real(dp), intent(in) :: calving_rate, vx, vy, normal_x, normal_y
    real(dp) :: lengths

    lengths = hypot(vx, vy) * hypot(normal_x, normal_y)
    if (lengths <= 0) then
      c_n = calving_rate
    else
      c_n = calving_rate * positive((vx * normal_x + vy * normal_y) / lengths)
    end if
  end function sermeq_normal_calving_rate

  ! u_s = (3e-4 D q^0.39 + 0.15) TF^1.18, with u_s and q in m a day (Rignot et al. 2016, Eq. 1).
  !
  ! Here both are in m a year. q is the runoff for each m2 of submerged face. Nothing melts on a dry
  ! bed, or in water at or below its freezing point.
  elemental real(dp) function sermeq_ocean_melt(depth, runoff_flux, thermal_forcing) result(u_s)
    real(dp), intent(in) :: depth, runoff_flux, thermal_forcing
    real(dp), parameter :: days = sermeq_year / 86400
    real(dp) :: q

    if (thermal_forcing <= 0 .or. depth <= 0) then
      u_s = 0
    else
      q = positive(runoff_flux) / days
      u_s = (3e-4_dp * depth * q**0.39_dp + 0.15_dp) * thermal_forcing**1.18_dp * days
    end if
  end function sermeq_ocean_melt

  ! U - (a - H U_x - U H_x) / G + u_s D / H: Eq. 1 for a front at its yield thickness.
  elemental real(dp) function loss(ice, U, depth, b_x, a, u_s)
    type(sermeq_ice), intent(in) :: ice
    real(dp), intent(in) :: U, depth, b_x, a, u_s
    real(dp) :: tau_y, tau_0, r, D, H, k, k_bed, H_x, G, U_x

    tau_y = ice%yield_strength
    tau_0 = merge(ice%bed_strength, tau_y, ice%bed_strength > 0)
    r = ice%water_density / ice%ice_density
    D = positive(depth)
    H = sermeq_yield_thickness(ice, D)

    k = stress_length(ice, tau_y)
    k_bed = stress_length(ice, tau_0) + ice%friction_coefficient * positive(H - r * D)
    H_x = -k_bed / H - b_x
    G = -b_x * r * D / (H - 2 * k) - H_x  ! (H_y)_x - H_x
    U_x = ice%rate_factor * tau_y**3 * sermeq_year

    if (G <= 0) then
      loss = ice%max_calving_rate
    else
      loss = U - (a - H * U_x - U * H_x) / G + u_s * D / H
      if (loss > ice%max_calving_rate) loss = ice%max_calving_rate
    end if
  end function loss

  ! k = tau / (rho_i g): the height of ice whose weight is this stress.
  elemental real(dp) function stress_length(ice, stress)
    type(sermeq_ice), intent(in) :: ice
    real(dp), intent(in) :: stress

    stress_length = stress / (ice%ice_density * gravity)
  end function stress_length

  ! Unlike max, this hides no NaN.
  elemental real(dp) function positive(x)
    real(dp), intent(in) :: x

    positive = merge(0.0_dp, x, x < 0)
  end function positive

end module sermeq
