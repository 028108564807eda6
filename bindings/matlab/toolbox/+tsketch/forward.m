function B = forward(varargin)
    % FORWARD  B(i, j, :) = L * A(i, j, :): the transform of every tube.
    %
    %   B = tsketch.forward(A) applies the orthonormal DCT-II. Under 'dft' it is fft(A, [], 3).
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.backward.
    B = tsketch.internal.tsketch_mex('forward', varargin{:});
end
