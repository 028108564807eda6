function [B, slices] = each_slice(action, A, matrices, slice_axes)
    % EACH_SLICE  The definition of an operation on slices: transform, act on each slice, and transform back.
    %   MATRICES has the transform of each tube dimension. SLICES(:, :, i) is what ACTION gave for slice i.
    if nargin < 4
        slice_axes = [1, 2];
    end
    order = [slice_axes, setdiff(1:numel(matrices) + 2, slice_axes)];
    A = permute(double(A), order);
    for k = 1:numel(matrices)
        A = along_tubes(matrices{k}, A, k + 2);
    end
    tubes = cellfun(@(L) size(L, 1), matrices);
    slices = arrayfun(@(i) action(A(:, :, i)), 1:prod(tubes), 'UniformOutput', false);
    slices = cat(3, slices{:});
    B = reshape(slices, [size(slices, 1), size(slices, 2), tubes]);
    for k = 1:numel(matrices)
        B = along_tubes(inv(matrices{k}), B, k + 2);
    end
    B = ipermute(B, order);
end
