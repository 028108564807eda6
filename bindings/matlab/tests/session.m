function [status, output] = session(lines, environment, package)
    % SESSION  Type LINES at the prompt of a new Octave. OUTPUT is all it printed but prompts and spaces.
    if nargin < 2
        environment = '';
    end
    if nargin < 3
        package = fileparts(fileparts(which('tsketch.approximate')));
    end
    [folder, cleanup] = scratch_folder();
    file = fopen(fullfile(folder, 'typed'), 'w');
    fprintf(file, '%s\n', lines{:});
    fclose(file);
    command = ['cd "%s" && env -u LD_LIBRARY_PATH %s timeout 60 octave-cli --quiet --norc --no-history ', ...
               '--interactive --no-line-editing --path "%s" --path "%s" <typed 2>&1'];
    [status, output] = system(sprintf(command, folder, environment, package, fileparts(which('heap_bytes'))));
    output = regexprep(output, 'octave:\d+|[>\s]', '');
end
