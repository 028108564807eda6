function B = reconstruct(varargin)
    % RECONSTRUCT  L(B)(:, :, i) = Q{i} * C{i} * P{i}': the array that a result stands for.
    %
    %   B = tsketch.reconstruct(F) is the whole array.
    %
    %   B = tsketch.reconstruct(F, OFFSET, SHAPE) is the block of size SHAPE whose first element has the
    %   subscripts OFFSET, counted from 1. The rest is never formed. Without SHAPE the block runs to the end.
    %
    %   B = tsketch.reconstruct(..., 'Class', 'uint8') chooses the class; F.sourceClass is that of the input.
    %   Integers are rounded, ties to even, and clamped. Threads and Progress are options too.
    %
    %   B is NaN at the gaps F.missing. With 'Fill', true, and in an integer class, it has the values of the
    %   factors there. tsketch.complete fills large gaps better.
    %
    %   See also tsketch.approximate, tsketch.compare.
    B = tsketch.internal.tsketch_mex('reconstruct', varargin{:});
end
