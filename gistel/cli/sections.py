"""Group the options of a long command under headings in its --help."""

from typing import Any

from typer.core import TyperCommand

LONG = 12  # a command with more options than this gets headings
# An option that is not named here is listed first, under "Options".
SECTIONS = {
    "Place": "site sites lat lon altitude",
    "Period": "start end days",
    "Region and grid": "bbox boundary resolution",
    "Images": "channel every calibration reader strict use_flagged image_quantity satellite_lon k bia",
    "Method": "method references reference_days reference_period cloud_albedo cloud_height k0",
    "Clear sky": "clear_sky separation aerosol turbidity models",
    "Plane and PV": "tilt azimuth tracker transposition albedo pv",
    "Weather and horizon": "weather horizon temp_air relative_humidity pressure vapour_pressure "
    "precipitable_water visibility angstrom_beta sunshine_fraction",
    "Reading a table": "columns units clock label date_order time_format decimal sheet",
    "Running": "workers scheduler quiet verbose help",
}
_HEADINGS = {name: heading for heading, names in SECTIONS.items() for name in names.split()}


class SectionedCommand(TyperCommand):
    """A command whose help has sections. Typer itself has them only when it draws its help with Rich."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if sum(parameter.param_type_name == "option" for parameter in parameters) <= LONG:
            super().format_options(ctx, formatter)
            return
        rows: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Arguments", "Options", *SECTIONS)
        }
        for parameter in parameters:
            if row := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                rows["Arguments" if is_argument else _HEADINGS.get(str(parameter.name), "Options")].append(
                    row
                )
        for heading, its_rows in rows.items():
            if its_rows:
                with formatter.section(heading):
                    formatter.write_dl(its_rows)
