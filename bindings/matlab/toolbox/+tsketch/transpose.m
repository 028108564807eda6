function B = transpose(varargin)
    % TRANSPOSE  L(B)(:, :, i) = L(A)(:, :, i)': the conjugate transpose.
    %
    %   B = tsketch.transpose(A) is n x m x p.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.product.
    B = tsketch.internal.tsketch_mex('transpose', varargin{:});
end
