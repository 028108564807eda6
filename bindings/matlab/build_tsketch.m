function folder = build_tsketch(folder, library)
    % BUILD_TSKETCH  Build the package +tsketch for the MATLAB or Octave that runs this.
    %
    %   In a checkout, run `cargo build --release` first; a release has the library already.
    %   Then: addpath(build_tsketch())
    %
    %   FOLDER = build_tsketch(FOLDER, LIBRARY) puts the package into FOLDER, by default build/matlab or
    %   build/octave, with a copy of LIBRARY, the file of the shared library. FOLDER can be moved afterwards.
    here = fileparts(mfilename('fullpath'));
    root = fileparts(fileparts(here));
    if nargin < 1 && in_octave()
        folder = fullfile(root, 'build', 'octave');
    elseif nargin < 1
        folder = fullfile(root, 'build', 'matlab');
    end
    [built, installed] = library_names();
    if nargin < 2
        library = first_file({fullfile(root, 'target', 'release', built), ...
                              fullfile(root, 'lib', installed), fullfile(root, 'bin', installed)});
    end
    library = first_file({char(library)});
    folder = char(folder);
    package = fullfile(folder, '+tsketch');
    if isfolder(package) && ~isfile(fullfile(package, '+internal', installed))
        error('tsketch:build', '%s exists and is no earlier build; choose another folder', package);
    end

    work = tempname();
    copyfile(fullfile(here, 'src'), work);
    cleanup = onCleanup(@() remove(work));
    copyfile(fullfile(root, 'include', 'tsketch.h'), work);
    staged = fullfile(work, 'staged');
    internal = fullfile(staged, '+internal');
    copyfile(fullfile(here, 'toolbox', '+tsketch'), staged);
    copy_contents(library, fullfile(internal, installed));
    if ispc()
        % A DLL is linked through its import library, and has its BLAS beside it.
        beside = fileparts(library);
        imports = fullfile(beside, {'tsketch.dll.lib', 'libtsketch.dll.a', '../lib/tsketch.lib'});
        copyfile(first_file(imports), fullfile(work, 'tsketch.lib'));
        if isfile(fullfile(beside, 'tsketch_openblas.dll'))
            copyfile(fullfile(beside, 'tsketch_openblas.dll'), internal);
        end
    else
        copy_contents(library, fullfile(work, built));
    end
    compile(work);
    movefile(fullfile(work, ['tsketch_mex.', mexext()]), internal);
    if in_octave()
        avoid_shadow_warnings(staged);
    end

    % Writing over the old files would crash a session that has them loaded.
    remove(package);
    if ~isfolder(folder)
        mkdir(folder);
    end
    movefile(staged, package);
end

% The name that cargo gives the library, and the one that the loader looks for.
function [built, installed] = library_names()
    if ispc()
        [built, installed] = deal('tsketch.dll');
    elseif ismac()
        [built, installed] = deal('libtsketch.dylib', 'libtsketch.0.dylib');
    else
        [built, installed] = deal('libtsketch.so', 'libtsketch.so.0');
    end
end

function file = first_file(files)
    found = files(cellfun(@isfile, files));
    if isempty(found)
        error('tsketch:build', '%s is missing; run `cargo build --release`', files{1});
    end
    file = found{1};
end

% An installed library is a link, which copyfile may copy as one.
function copy_contents(source, target)
    from = fopen(source, 'r');
    to = fopen(target, 'w');
    fwrite(to, fread(from, Inf, '*uint8'));
    fclose(from);
    fclose(to);
end

% Octave 7 wrongly warns, at every scan of its path, that +tsketch/svd.m shadows the built-in svd. It finds
% the same function in +tsketch/@svd/svd.m without a word.
function avoid_shadow_warnings(package)
    for file = dir(fullfile(package, '*.m'))'
        [~, name] = fileparts(file.name);
        if exist(name, 'builtin')
            mkdir(package, ['@', name]);
            movefile(fullfile(package, file.name), fullfile(package, ['@', name]));
        end
    end
end

% The compiler is started through a shell. Short relative names, and a file for the linker's $ORIGIN, which
% makes the MEX file look beside itself for the library, leave that shell nothing to misread.
function compile(work)
    previous = cd(work);
    cleanup = onCleanup(@() cd(previous));
    file = fopen('linker-options', 'w');
    if ismac()
        fprintf(file, '-rpath @loader_path\n');
    elseif ~ispc()
        fprintf(file, '-rpath $ORIGIN\n');
    end
    fclose(file);
    sources = dir('*.cpp');
    common = [{'-R2018a', '-output', 'tsketch_mex'}, {sources.name}, {'-L.', '-ltsketch'}];
    if in_octave()
        flags = getenv('CXXFLAGS');
        restore = onCleanup(@() setenv('CXXFLAGS', flags));
        setenv('CXXFLAGS', ['-std=c++17 -O1 ', flags]);
        [output, status] = mkoctfile('--mex', '-DTSKETCH_OCTAVE', '-Wl,@linker-options', common{:});
        if status ~= 0
            error('tsketch:build', 'mkoctfile failed\n%s', output);
        end
    elseif ispc()
        % Visual C++ reads the first setting, and MinGW the second.
        mex('COMPFLAGS=$COMPFLAGS /std:c++17', 'CXXFLAGS=$CXXFLAGS -std=c++17', common{:}, '-lut');
    else
        % MATLAB loads a libstdc++ of its own, which is often older than the compiler's.
        runtime = '-static-libstdc++ -Wl,--exclude-libs,ALL';
        if ismac()
            runtime = [];
        end
        mex('CXXFLAGS=$CXXFLAGS -std=c++17', ['LDFLAGS=$LDFLAGS -Wl,@linker-options ', runtime], ...
            common{:}, '-lut');
    end
end

function remove(folder)
    if in_octave()
        confirm_recursive_rmdir(false, 'local');
    end
    if isfolder(folder)
        rmdir(folder, 's');
    end
end

function answer = in_octave()
    answer = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end
