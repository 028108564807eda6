function A = backward(varargin)
    % BACKWARD  A(i, j, :) = L \ B(i, j, :): the inverse transform of every tube.
    %
    %   A = tsketch.backward(B). Under 'dft' the result is complex; take real(A) where it should be real.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.forward.
    A = tsketch.internal.tsketch_mex('backward', varargin{:});
end
