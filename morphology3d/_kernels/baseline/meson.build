foreach name, source : translated
  py.extension_module(
    name,
    source,
    c_args: kernel_args,
    dependencies: kernel_dependencies,
    include_directories: kernel_headers,
    install: true,
    subdir: package / 'baseline',
  )
endforeach
py.install_sources('__init__.py', subdir: package / 'baseline')
