# machine.pyx checks the processor for each of these before any module here is imported.
if cc.get_argument_syntax() == 'msvc'
  avx2_args = ['/arch:AVX2']
else
  avx2_args = ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']
endif

foreach source : vector_kernels
  name = fs.stem(source)
  py.extension_module(
    name,
    translated[name],
    c_args: kernel_args + avx2_args,
    dependencies: kernel_dependencies,
    include_directories: kernel_headers,
    install: true,
    subdir: package / 'avx2',
  )
endforeach
py.install_sources('__init__.py', subdir: package / 'avx2')
