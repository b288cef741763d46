"""Have cibuildwheel read and evaluate each platform's settings, which no build here would."""

from cibuildwheel.options import CommandLineArguments, Options

IDENTIFIERS = {
    "linux": "cp312-manylinux_aarch64",
    "macos": "cp312-macosx_arm64",
    "windows": "cp312-win_amd64",
}

for platform, identifier in IDENTIFIERS.items():
    options = Options(platform, CommandLineArguments.defaults(), env={})
    if not options.globals.build_selector(identifier):
        raise SystemExit(f"{identifier} would not be built")
    build = options.build_options(identifier)
    print(platform, build.environment.as_dictionary(prev_environment={}), build.config_settings)
