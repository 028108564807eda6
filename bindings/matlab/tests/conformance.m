function conformance(table, folder, varargin)
    % CONFORMANCE  The runner of tests/conformance/README.md. The other languages follow the folder.
    [names, cases] = deal({});
    others = varargin;
    for file = dir(fullfile(fileparts(table), 'cases*.tsv'))'
        lines = strsplit(strtrim(fileread(fullfile(file.folder, file.name))), newline());
        columns = strsplit(lines{1}, sprintf('\t'));
        for line = lines(2:end)
            row = cell2struct(strsplit(line{1}, sprintf('\t')), columns, 2);
            names{end + 1} = row.name;
            cases{end + 1} = @() run_case(folder, others, row);
        end
    end
    run_all(names, cases);
end

function run_case(folder, others, row)
    if isfield(row, 'shape')
        [shape, slice_axes] = deal(numbers(row.shape), numbers(row.slice_axes) + 1);
    else
        [shape, slice_axes] = deal(str2double({row.m, row.n, row.p}), [1, 2]);
    end
    A = tensor(shape, slice_axes, row.dtype);
    options = struct('slice_axes', slice_axes);
    for setting = reshape(strsplit(row.options, {' ', '='}), 2, [])
        options.(setting{1}) = option_value(setting{:}, A, shape(setdiff(1:end, slice_axes)));
    end
    [A, gaps] = with_gaps(A, options);
    tolerance = str2double(row.tolerance);
    file = @(language, ending) fullfile(folder, [language, '-', row.name, ending]);
    if isfield(row, 'call')
        assert_close(recovery_figure(row.call, A, options), str2double(row.expected), tolerance);
    elseif strncmp(row.name, 'compact_', 8)
        settings = pairs(options);
        tsketch.compress(A, settings{:}, 'File', file('octave', '.tsk'));
        for language = [{'octave'}, others]
            check_compact(file(language{1}, '.tsk'), A, options.tol, tolerance);
        end
    else
        F = result(A, options);
        tsketch.save(F, file('octave', '.npz'));
        for language = [{'octave'}, others]
            check_result(file(language{1}, '.npz'), F, gaps, tolerance);
        end
    end
end

function [A, gaps] = with_gaps(A, options)
    if ~isfield(options, 'missing')
        gaps = [];
    elseif islogical(options.missing)
        gaps = options.missing;
    elseif isnan(options.missing)
        gaps = mask(A);
        A(gaps) = NaN;
    else
        gaps = A == options.missing;
    end
end

function gaps = mask(A)
    gaps = mod(real(A), 3) == 0;
end

function F = result(A, options)
    if isfield(options, 'route')
        settings = pairs(rmfield(options, 'route'));
        s = tsketch.Sketch(size(A), 'Class', class(A), settings{:});
        odd = find(mod(A, 2) == 1);
        [subs{1:ndims(A)}] = ind2sub(size(A), odd);
        s.addEntries([subs{:}], A(odd));
        F = s.finalize();
    else
        settings = pairs(options);
        F = tsketch.approximate(A, settings{:});
    end
end

function check_result(file, F, gaps, tolerance)
    G = tsketch.load(file);
    found = [];
    if isfield(G, 'missing')
        found = G.missing;
    end
    assert(isequal(found, gaps), 'the gaps of %s differ', file);
    assert(isequal(G.ranks, F.ranks), 'the ranks of %s differ', file);
    assert(abs(G.relError - F.relError) <= tolerance, 'the error of %s differs', file);
    assert_close(tsketch.reconstruct(G, 'Fill', true), tsketch.reconstruct(F, 'Fill', true), tolerance);
end

function check_compact(file, A, tol, tolerance)
    B = tsketch.decompress(file);
    assert(class(B), class(A));
    assert_close(B, A, tol);
    F = tsketch.load(file);
    assert(abs(F.relError - distance(B, A)) <= tolerance + 1e-14, '%s records another error', file);
end

function value = recovery_figure(call, A, options)
    given = {A};
    if isfield(options, 'threshold')
        given{2} = options.threshold;
        options = rmfield(options, 'threshold');
    end
    settings = pairs(options);
    value = feval(['tsketch.', regexprep(call, {'_n', '_p'}, {'N', 'P'})], given{:}, settings{:});
    if isstruct(value)
        value = distance(value.tensor, A);
    elseif ~isscalar(value)
        value = distance(value, A);
    end
end

function value = distance(B, A)
    value = norm(double(B(:)) - double(A(:))) / norm(double(A(:)));
end

function list = pairs(options)
    list = [fieldnames(options), struct2cell(options)]';
end

function values = numbers(text)
    values = str2double(strsplit(text, ','));
end

function A = tensor(shape, slice_axes, dtype)
    % The tube axes are reversed, so that t runs fastest along the last of them.
    order = [slice_axes, fliplr(setdiff(1:numel(shape), slice_axes))];
    shape = shape(order);
    [i, j, t] = ndgrid(0:shape(1) - 1, 0:shape(2) - 1, 0:prod(shape(3:end)) - 1);
    A = entry(i, j, t);
    if strncmp(dtype, 'complex', 7)
        A = complex(A, entry(j, i, t + 1));
    end
    A = ipermute(reshape(A, shape), order);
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

function value = option_value(name, text, A, tubes)
    if strcmp(name, 'transform')
        value = strsplit(text, ',');
        for k = find(strcmp(value, 'matrix'))
            value{k} = 2 * eye(tubes(k)) + diag(ones(tubes(k) - 1, 1), 1);
        end
        if isscalar(value)
            value = value{1};
        end
    elseif strcmp(text, 'matrix')
        value = A(:, :, end);
    elseif strcmp(text, 'mask')
        value = mask(A);
    elseif strcmp(text, 'nan')
        value = NaN;
    elseif strcmp(text, 'halve')
        value = @(s) s / 2;
    elseif any(strcmp(text, {'true', 'false'}))
        value = strcmp(text, 'true');
    elseif any(isnan(numbers(text)))
        value = text;
    else
        value = numbers(text) + strcmp(name, 'smooth');
    end
end
