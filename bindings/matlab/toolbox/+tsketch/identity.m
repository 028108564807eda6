function I = identity(varargin)
    % IDENTITY  L(I)(:, :, i) = eye(N): the identity of the tensor product.
    %
    %   I = tsketch.identity(N, P) is N x N x P, and double unless the option Class is 'single'.
    %   I = tsketch.identity(N, [P1 P2 ...]) has several tube dimensions.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.product.
    I = tsketch.internal.tsketch_mex('identity', varargin{:});
end
