"""Serial intervals by disease, in days. `docs/diseases.md` says where each figure stands in its source."""

from dataclasses import dataclass

from fangyi.core.notes import Refusal
from fangyi.core.text import fold, nearest
from fangyi.epi.delay import Rule, gamma_interval
from fangyi.epi.serial import SerialInterval

Range = tuple[float, float]


@dataclass(frozen=True)
class Disease:
    name: str
    mean: float
    sd: float
    source: str
    mean_range: Range | None = None
    sd_range: Range | None = None
    """95% intervals, where the source gives them."""
    longest: int | None = None
    """Where Lin 2010 cut the distribution."""
    aliases: tuple[str, ...] = ()

    def interval(self, longest: int | None, rule: Rule | None) -> SerialInterval:
        settings = []
        if self.mean_range:
            settings.append([(mean, self.sd) for mean in _one_error_each_way(self.mean, self.mean_range)])
        if self.sd_range:
            settings.append([(self.mean, sd) for sd in _one_error_each_way(self.sd, self.sd_range)])
        alternatives = tuple(
            (gamma_interval(*low, longest, rule), gamma_interval(*high, longest, rule)) for low, high in settings
        )
        return SerialInterval(gamma_interval(self.mean, self.sd, longest, rule), alternatives)


def _one_error_each_way(value: float, limits: Range) -> Range:
    return value - (value - limits[0]) / 1.96, value + (limits[1] - value) / 1.96


DISEASES = (
    Disease(
        "influenza",
        3.6,
        1.6,
        "Cowling et al., Estimation of the serial interval of influenza, 2009",
        mean_range=(2.9, 4.3),
        longest=7,
        aliases=("flu", "ili", "流感", "類流感"),
    ),
    Disease(
        "enterovirus",
        3.7,
        2.6,
        "Chang et al., Transmission and clinical features of enterovirus 71 infections in household contacts in "
        "Taiwan, 2004, as used by Lin 2010",
        longest=15,
        aliases=("ev71", "腸病毒"),
    ),
    Disease(
        "covid-19",
        4.7,
        2.9,
        "Nishiura, Linton and Akhmetzhanov, Serial interval of novel coronavirus (COVID-19) infections, 2020",
        mean_range=(3.7, 6.0),
        sd_range=(1.9, 4.9),
        aliases=("covid", "covid19", "sars-cov-2", "新冠肺炎"),
    ),
    Disease(
        "dengue",
        16.0,
        5.1,
        "Aldstadt et al., Space-time analysis of hospitalised dengue patients in rural Thailand, 2012; SD derived "
        "from Chan and Johansson, The incubation periods of dengue viruses, 2012",
        mean_range=(15.0, 17.0),
        aliases=("登革熱",),
    ),
    Disease(
        "mpox",
        8.5,
        5.0,
        "Madewell et al., Serial interval and incubation period estimates of monkeypox virus infection in 12 "
        "jurisdictions, United States, 2023",
        mean_range=(7.3, 9.9),
        aliases=("monkeypox", "猴痘", "m痘"),
    ),
    Disease(
        "measles",
        11.7,
        2.2,
        "Vink, Bootsma and Wallinga, Serial intervals of respiratory infectious diseases, 2014",
        aliases=("麻疹",),
    ),
    Disease(
        "sars",
        8.4,
        3.8,
        "Lipsitch et al., Transmission dynamics and control of severe acute respiratory syndrome, 2003",
    ),
    Disease(
        "mers",
        6.8,
        4.1,
        "Cauchemez et al., Unraveling the drivers of MERS-CoV transmission, 2016",
        aliases=("mers-cov",),
    ),
    Disease(
        "ebola",
        15.3,
        9.3,
        "WHO Ebola Response Team 2014, in Van Kerkhove et al., A review of epidemiological parameters from Ebola "
        "outbreaks, 2015",
        # Two standard errors of the mean of its 92 pairs.
        mean_range=(13.4, 17.2),
        aliases=("伊波拉",),
    ),
)


def disease_named(name: str) -> Disease:
    for disease in DISEASES:
        if fold(name) in (disease.name, *disease.aliases):
            return disease
    known = [disease.name for disease in DISEASES]
    raise Refusal("error.unknown_disease", name=name, hint=nearest(name, known), known=", ".join(known))
