function folder = build_tsketch(folder, library)
    % BUILD_TSKETCH  Build the package +tsketch for the MATLAB or Octave that runs this.
    %
    %   Run `make library` in the project's root first. Then: addpath(build_tsketch())
    %
    %   FOLDER = build_tsketch(FOLDER, LIBRARY) puts the package into FOLDER, by default build/matlab or
    %   build/octave, with a copy of LIBRARY, by default target/release/libtsketch.so. FOLDER can be moved
    %   afterwards.
    here = fileparts(mfilename('fullpath'));
    root = fileparts(fileparts(here));
    if nargin < 1 && in_octave()
        folder = fullfile(root, 'build', 'octave');
    elseif nargin < 1
        folder = fullfile(root, 'build', 'matlab');
    end
    if nargin < 2
        library = fullfile(root, 'target', 'release', 'libtsketch.so');
    end
    folder = char(folder);
    if ~isunix() || ismac()
        error('tsketch:build', 'this script builds on Linux only');
    end
    if ~isfile(library)
        error('tsketch:build', '%s is missing; run `make library` in %s', library, root);
    end
    package = fullfile(folder, '+tsketch');
    bundled = fullfile('+internal', 'libtsketch.so.0');
    if isfolder(package) && ~isfile(fullfile(package, bundled))
        error('tsketch:build', '%s exists and is no earlier build; choose another folder', package);
    end

    work = tempname();
    copyfile(fullfile(here, 'src'), work);
    cleanup = onCleanup(@() remove(work));
    copyfile(fullfile(root, 'include', 'tsketch.h'), work);
    copyfile(library, fullfile(work, 'libtsketch.so'));
    compile(work);

    staged = fullfile(work, 'staged');
    copyfile(fullfile(here, 'toolbox', '+tsketch'), staged);
    movefile(fullfile(work, 'libtsketch.so'), fullfile(staged, bundled));
    movefile(fullfile(work, ['tsketch_mex.', mexext()]), fullfile(staged, '+internal'));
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
    fprintf(file, '-rpath $ORIGIN\n');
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
    else
        % MATLAB loads a libstdc++ of its own, which is often older than the compiler's.
        runtime = '-static-libstdc++ -Wl,--exclude-libs,ALL';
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
