function assert_close(found, expected, tolerance)
    % ASSERT_CLOSE  Equal sizes, and a small relative distance in the Frobenius norm.
    if nargin < 3
        tolerance = 1e-10;
    end
    assert(size(found), size(expected));
    distance = norm(double(found(:)) - double(expected(:)));
    assert(distance <= tolerance * norm(double(expected(:))), 'the distance is %g', distance);
end
