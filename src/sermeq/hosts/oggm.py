"""The calving bound inside OGGM, and an OGGM glacier inside SERMeQ."""

from sermeq._base.lazy import adopt_classes as _adopt_classes
from sermeq.hosts._oggm_glacier import write_config
from sermeq.hosts._oggm_law import CalvingLaw

__all__ = ["CalvingLaw", "write_config"]
_adopt_classes(__name__, [CalvingLaw])
