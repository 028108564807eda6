function conformance(table, folder, varargin)
    % CONFORMANCE  The runner of tests/conformance/README.md. The other languages follow the folder.
    lines = strsplit(strtrim(fileread(table)), newline());
    others = varargin;
    [names, cases] = deal(cell(1, numel(lines) - 1));
    for i = 1:numel(cases)
        fields = strsplit(lines{i + 1}, sprintf('\t'));
        names{i} = fields{1};
        cases{i} = @() run_case(folder, others, fields);
    end
    run_all(names, cases);
end

function run_case(folder, others, fields)
    [name, dtype, settings] = fields{[1, 5, 7]};
    tolerance = str2double(fields{6});
    A = tensor(str2double(fields(2:4)), dtype);
    options = strsplit(settings, {' ', '='});
    for i = 2:2:numel(options)
        options{i} = option_value(options{i - 1}, options{i}, A);
    end
    F = tsketch.approximate(A, options{:});
    tsketch.save(F, fullfile(folder, ['octave-', name, '.npz']));
    for language = others
        G = tsketch.load(fullfile(folder, [language{1}, '-', name, '.npz']));
        assert(isequal(G.ranks, F.ranks), 'the ranks of %s differ', language{1});
        assert(abs(G.relError - F.relError) <= tolerance, 'the error of %s differs', language{1});
        assert_close(tsketch.reconstruct(G), tsketch.reconstruct(F), tolerance);
    end
end

function A = tensor(shape, dtype)
    [i, j, t] = ndgrid(0:shape(1) - 1, 0:shape(2) - 1, 0:shape(3) - 1);
    A = entry(i, j, t);
    if strncmp(dtype, 'complex', 7)
        A = complex(A, entry(j, i, t + 1));
    end
    switch dtype
        case {'float32', 'complex64'}
            A = single(A);
        case {'float64', 'complex128'}
            A = double(A);
        otherwise
            A = cast(A, dtype);
    end
end

function value = entry(i, j, t)
    value = mod((i + 1) .* (j + 2) + 7 * t, 64) + mod(i, 16) .* mod(j, 8) + ...
        mod(i .* i + 3 * j .* j + 5 * i .* j .* t + t, 13);
end

function value = option_value(name, text, A)
    p = size(A, 3);
    if strcmp(text, 'matrix') && strcmp(name, 'pilot')
        value = A(:, :, p);
    elseif strcmp(text, 'matrix')
        value = 2 * eye(p) + diag(ones(p - 1, 1), 1);
    elseif any(strcmp(text, {'true', 'false'}))
        value = strcmp(text, 'true');
    elseif isnan(str2double(text))
        value = text;
    else
        value = str2double(text);
    end
end
